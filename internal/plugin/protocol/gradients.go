package protocol

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

var errNoGradient = errors.New("the model has no Gradient method")

// Differentiable is sdk.Differentiable, where P is sdk.Prediction and S is sdk.AdjointSeed.
type Differentiable[P, S any] interface {
	Gradient(ctx context.Context, point []float64, seed S) (P, []float64, error)
}

// batchDifferentiable is sdk.BatchDifferentiable.
type batchDifferentiable[P any] interface {
	Gradients(ctx context.Context, point []float64, seeds [][]float64) (P, [][]float64, error)
}

// Gradients returns a model's adjoint product for each seed, in one call if it offers that.
func Gradients[P, S any](ctx context.Context, model Model[P], point []float64, seeds [][]float64) (none P, _ [][]float64, _ error) {
	switch m := model.(type) {
	case batchDifferentiable[P]:
		return m.Gradients(ctx, point, seeds)
	case Differentiable[P, S]:
		return eachGradient(ctx, m, point, seeds)
	default:
		return none, nil, errNoGradient
	}
}

func eachGradient[P, S any](ctx context.Context, model Differentiable[P, S], point []float64, seeds [][]float64) (prediction P, gradients [][]float64, err error) {
	gradients = make([][]float64, len(seeds))
	for k, seed := range seeds {
		prediction, gradients[k], err = model.Gradient(ctx, point, Convert[S](&pb.AdjointSeed{Base: seed}))
		if err != nil || Convert[*pb.Prediction](prediction).GetFailure() != "" {
			return prediction, nil, err
		}
	}
	return prediction, gradients, nil
}

// Gradients implements the call of that name.
func (e *Evaluator[P, S]) Gradients(ctx context.Context, request *pb.GradientsRequest) (*pb.GradientsReply, error) {
	model, err := e.Models.Get(request.GetId())
	if err != nil {
		return nil, err
	}
	prediction, gradients, err := Gradients[P, S](ctx, model, request.GetPoint(), Convert[[][]float64](request.GetSeeds()))
	return &pb.GradientsReply{Prediction: Convert[*pb.Prediction](prediction), Gradients: Convert[[]*pb.Vector](gradients)}, err
}

// Gradients calls the model once or, where the other end does not know that call, once for each seed.
func (r Remote[P, S]) Gradients(ctx context.Context, point []float64, seeds [][]float64) (P, [][]float64, error) {
	reply, err := r.Client.Gradients(ctx, &pb.GradientsRequest{Id: r.ID, Point: point, Seeds: Convert[[]*pb.Vector](seeds)})
	if status.Code(err) == codes.Unimplemented {
		return eachGradient(ctx, r, point, seeds)
	}
	return Convert[P](reply.GetPrediction()), Convert[[][]float64](reply.GetGradients()), Plain(err)
}
