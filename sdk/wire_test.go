package sdk

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/zclconf/go-cty/cty"
	"google.golang.org/protobuf/proto"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// fill sets every field that travels, so that one which the message lacks is noticed.
func fill(v reflect.Value, stream *rand.Rand, depth int) {
	switch {
	case !v.CanSet() || v.Kind() == reflect.Interface || v.Type() == reflect.TypeFor[cty.Value]():
	case v.Type() == reflect.TypeFor[cty.Type]():
		v.Set(reflect.ValueOf(cty.List(cty.Number)))
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, stream, depth)
		}
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), stream, depth)
	case v.Kind() == reflect.Slice:
		if depth > 0 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			fill(v.Index(0), stream, depth-1)
		}
	case v.Kind() == reflect.String:
		v.SetString("text")
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(1 + stream.IntN(100)).Convert(v.Type()))
	}
}

func travels[Value any, Message proto.Message](t *testing.T) {
	t.Helper()
	var value Value
	fill(reflect.ValueOf(&value).Elem(), rand.New(rand.NewPCG(5, 5)), 4)
	message := protocol.Convert[Message](value)
	data, err := proto.Marshal(message)
	received := message.ProtoReflect().New().Interface().(Message)
	if err != nil || proto.Unmarshal(data, received) != nil {
		t.Fatal(err)
	}
	if back := protocol.Convert[Value](received); !reflect.DeepEqual(back, value) {
		t.Errorf("%T arrives as\n%+v\ninstead of\n%+v", value, back, value)
	}
}

func TestEveryFieldCrossesTheWire(t *testing.T) {
	travels[Schema, *pb.Schema](t)
	travels[PriorRequest, *pb.PriorRequest](t)
	travels[ModelRequest, *pb.ModelRequest](t)
	travels[ModelInfo, *pb.ModelInfo](t)
	travels[Prediction, *pb.Prediction](t)
	travels[AdjointSeed, *pb.AdjointSeed](t)
	travels[Sketch, *pb.Sketch](t)
	travels[Operators, *pb.Operators](t)
	travels[SnapshotRequest, *pb.SnapshotRequest](t)
	travels[Snapshots, *pb.Snapshots](t)
	travels[ProjectRequest, *pb.ProjectRequest](t)
	travels[Posterior, *pb.Posterior](t)
	travels[SamplerPlan, *pb.SamplerPlan](t)
	travels[Mode, *pb.Mode](t)
	travels[SamplerInfo, *pb.SamplerInfo](t)
	travels[AdvanceRequest, *pb.AdvanceRequest](t)
	travels[Segment, *pb.Segment](t)
}

func TestNumbersInAConfigCrossTheWireExactly(t *testing.T) {
	stream := rand.New(rand.NewPCG(6, 6))
	for range 200 {
		want := stream.NormFloat64() * []float64{1e-200, 1e-9, 1, 1e30}[stream.IntN(4)]
		sent := Config{Value: cty.ObjectVal(map[string]cty.Value{"v": cty.NumberFloatVal(want), "none": cty.NullVal(cty.DynamicPseudoType)})}
		if got := protocol.Convert[Config](protocol.Convert[*pb.Config](sent)); got.Number("v") != want || got.Has("none") {
			t.Fatalf("%g arrives as %g", want, got.Number("v"))
		}
	}
}
