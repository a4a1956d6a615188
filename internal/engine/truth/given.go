package truth

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Point returns the point at which the unknowns have the given values, each of
// which is name=JSON. An input of the model that is not among them takes its truth.
func (s Source) Point(ctx context.Context, unknowns sdk.Unknowns, pairs []string, reporter *progress.Reporter) ([]float64, error) {
	given, names := map[string][]float64{}, []string{}
	for _, u := range unknowns {
		names = append(names, u.Name)
	}
	for _, pair := range pairs {
		name, text, _ := strings.Cut(pair, "=")
		name = strings.TrimPrefix(strings.TrimPrefix(name, "prior."), "hyperprior.")
		u := unknowns.Find(name)
		if u == nil {
			return nil, s.Faults.Refuse(language.Suggest(name, names), "--set names %q, which is no unknown of the model", name)
		}
		values, ok := jsonNumbers([]byte(text), 3)
		if !ok || len(values) != u.Prior.Len() && len(values) != 1 {
			return nil, s.Faults.Refuse(fmt.Sprintf("Write --set '%s=0.5', or a JSON list of %d numbers with x fastest.", name, u.Prior.Len()),
				"--set gives %s %.40q, which is not JSON for its %d value(s)", name, text, u.Prior.Len())
		}
		given[name] = slices.Repeat(values, u.Prior.Len()/len(values))
	}
	point := unknowns.Typical()
	for _, u := range unknowns {
		values, err := given[u.Name], error(nil)
		if values == nil && u.Input {
			if values, err = s.Values(ctx, u.Name); err == nil && values == nil {
				err = s.Faults.Refuse(fmt.Sprintf("Pass --set '%s=VALUE', or give its prior a truth.", u.Name), "the unknown %s has no value", u.Name)
			}
		}
		if err == nil && values != nil {
			err = setValues(&u, values, point, reporter)
		}
		if err != nil {
			return nil, err
		}
	}
	return point, nil
}

// setValues puts an unknown's values into a point, projecting them on its modes if it has any.
func setValues(u *sdk.Unknown, values, point []float64, reporter *progress.Reporter) error {
	err := u.SetValues(point, values)
	if err == nil && !u.Prior.Basis.Empty() {
		projected := make([]float64, len(values))
		u.Values(point, projected)
		reporter.Note("A reduction takes %s as its %d modes, which changes the given values by %.2g%%.", u.Name, u.Prior.Size, 100*floats.Distance(projected, values, 2)/floats.Norm(values, 2))
	}
	return err
}

// jsonNumbers reads a number, or lists of them nested to some depth, as a flat list.
func jsonNumbers(text []byte, depth int) ([]float64, bool) {
	var number *float64
	if json.Unmarshal(text, &number) == nil && number != nil {
		return []float64{*number}, true
	}
	var elements []json.RawMessage
	if depth == 0 || json.Unmarshal(text, &elements) != nil || len(elements) == 0 {
		return nil, false
	}
	var numbers []float64
	for _, element := range elements {
		more, ok := jsonNumbers(element, depth-1)
		if !ok {
			return nil, false
		}
		numbers = append(numbers, more...)
	}
	return numbers, true
}
