package protocol

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// Model is sdk.Model without its Info, where P is sdk.Prediction.
type Model[P any] interface {
	Evaluate(ctx context.Context, points [][]float64) ([]P, error)
}

// Density is sdk.Density.
type Density interface {
	LogDensities(ctx context.Context, coefficients [][]float64) ([]float64, error)
	Draw(ctx context.Context, seed uint64, n int) ([][]float64, error)
}

// Evaluator serves models and custom priors. P is sdk.Prediction and S is sdk.AdjointSeed.
type Evaluator[P, S any] struct {
	pb.UnimplementedEvaluatorServer
	Models    Registry[Model[P]]
	Densities Registry[Density]
}

// Evaluate implements the call of that name.
func (e *Evaluator[P, S]) Evaluate(ctx context.Context, request *pb.Points) (*pb.Predictions, error) {
	model, err := e.Models.Get(request.GetId())
	if err != nil {
		return nil, err
	}
	predictions, err := model.Evaluate(ctx, PointsOf(request))
	return &pb.Predictions{Predictions: Convert[[]*pb.Prediction](predictions)}, err
}

// Gradient implements the call of that name.
func (e *Evaluator[P, S]) Gradient(ctx context.Context, request *pb.GradientRequest) (*pb.GradientReply, error) {
	model, err := e.Models.Get(request.GetId())
	if err != nil {
		return nil, err
	}
	differentiable, ok := model.(Differentiable[P, S])
	if !ok {
		return nil, errNoGradient
	}
	prediction, gradient, err := differentiable.Gradient(ctx, request.GetPoint(), Convert[S](request.GetSeed()))
	return &pb.GradientReply{Prediction: Convert[*pb.Prediction](prediction), Gradient: gradient}, err
}

// PriorLogDensities implements the call of that name.
func (e *Evaluator[P, S]) PriorLogDensities(ctx context.Context, request *pb.Points) (*pb.Vector, error) {
	density, err := e.Densities.Get(request.GetId())
	if err != nil {
		return nil, err
	}
	values, err := density.LogDensities(ctx, PointsOf(request))
	return &pb.Vector{Values: values}, err
}

// PriorDraw implements the call of that name.
func (e *Evaluator[P, S]) PriorDraw(ctx context.Context, request *pb.DrawRequest) (*pb.Points, error) {
	density, err := e.Densities.Get(request.GetId())
	if err != nil {
		return nil, err
	}
	draws, err := density.Draw(ctx, request.GetSeed(), int(request.GetCount()))
	return &pb.Points{Points: Convert[[]*pb.Vector](draws)}, err
}

// PointsOf returns the points in a message.
func PointsOf(message *pb.Points) [][]float64 { return Convert[[][]float64](message.GetPoints()) }

// Remote is the client of one model or prior at the other end's [Evaluator].
type Remote[P, S any] struct {
	Client pb.EvaluatorClient
	ID     string
}

func (r Remote[P, S]) points(points [][]float64) *pb.Points {
	return &pb.Points{Id: r.ID, Points: Convert[[]*pb.Vector](points)}
}

// Evaluate calls the model.
func (r Remote[P, S]) Evaluate(ctx context.Context, points [][]float64) ([]P, error) {
	reply, err := r.Client.Evaluate(ctx, r.points(points))
	return Convert[[]P](reply.GetPredictions()), Plain(err)
}

// Gradient calls the model's gradient.
func (r Remote[P, S]) Gradient(ctx context.Context, point []float64, seed S) (P, []float64, error) {
	reply, err := r.Client.Gradient(ctx, &pb.GradientRequest{Id: r.ID, Point: point, Seed: Convert[*pb.AdjointSeed](seed)})
	return Convert[P](reply.GetPrediction()), reply.GetGradient(), Plain(err)
}

// LogDensities calls the prior.
func (r Remote[P, S]) LogDensities(ctx context.Context, coefficients [][]float64) ([]float64, error) {
	reply, err := r.Client.PriorLogDensities(ctx, r.points(coefficients))
	return reply.GetValues(), Plain(err)
}

// Draw draws from the prior.
func (r Remote[P, S]) Draw(ctx context.Context, seed uint64, n int) ([][]float64, error) {
	reply, err := r.Client.PriorDraw(ctx, &pb.DrawRequest{Id: r.ID, Seed: seed, Count: int64(n)})
	return PointsOf(reply), Plain(err)
}
