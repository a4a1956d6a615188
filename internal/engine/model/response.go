package model

import (
	"context"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/dataspace"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// adjointValues bounds the numbers in one batch of adjoints.
const adjointValues = 1 << 23

// linearFields names the large fields in whose values the model is linear, if it pays to take its response to them.
func (m *Model) linearFields() []string {
	var names []string
	at, byValues, byCoefficients := m.Setting, m.remote.Info(), m.Info()
	for _, u := range at.Unknowns {
		if u.Prior.Large() && slices.Contains(byValues.Linear, u.Name) {
			names = append(names, u.Name)
		}
	}
	if !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(byCoefficients.Linear, name) }) {
		return nil
	}
	switch others := at.Unknowns.Dim() - len(at.Unknowns.Indices(names...)); {
	case !byValues.Gradient:
		m.cannotIntegrate(names, "it has no gradient")
	case at.Sites.Count > dataspace.MaxReadings:
		m.cannotIntegrate(names, fmt.Sprintf("there are over %d readings", dataspace.MaxReadings))
	case others > dataspace.MaxKept:
		m.cannotIntegrate(names, fmt.Sprintf("there are over %d other unknowns", dataspace.MaxKept))
	default:
		return names
	}
	return nil
}

func (m *Model) cannotIntegrate(names []string, reason string) {
	m.registry.Reporter.Note("%s is linear in %s, but %s. So that field is sampled like any other, which takes longer.", m.Address(), names[0], reason)
}

// fieldResponses returns the Fields and the Rest of the model's closed form, by one adjoint for each reading.
// It has neither if they would pass maxSensitivity.
func (m *Model) fieldResponses(ctx context.Context, names []string) (form sdk.ClosedForm, err error) {
	unknowns, sites := m.Setting.Unknowns, m.Setting.Sites.Count
	defer m.registry.Reporter.Start(0, "%s: finding how %d readings respond to %s", m.Address(), sites, names[0]).End()
	origin := m.valuesAt(unknowns.Typical())[0]
	for _, name := range names {
		clear(unknowns.Find(name).Coefficients(origin))
		form.Fields = append(form.Fields, sdk.FieldResponse{Name: name})
	}
	entries := 0
	for batch := range slices.Chunk(linalg.Indices(sites), max(adjointValues/len(origin), 1)) {
		seeds := sdk.NewMatrix(len(batch), sites).RowViews()
		for k, site := range batch {
			seeds[k][site] = 1
		}
		prediction, gradients, err := m.gradientsByValues(ctx, origin, seeds)
		if err != nil {
			return form, err
		}
		if form.Rest = prediction.Values; prediction.Failure != "" {
			return form, fmt.Errorf("%s failed while its sensitivity was computed: %s", m.Address(), prediction.Failure)
		}
		for _, gradient := range gradients {
			for k, name := range names {
				row := sparseRow(unknowns.Find(name).Coefficients(gradient))
				form.Fields[k].Rows, entries = append(form.Fields[k].Rows, row), entries+len(row.Indices)+len(row.Weights)
			}
		}
		if entries > maxSensitivity*len(form.Fields[0].Rows)/sites {
			return sdk.ClosedForm{}, nil
		}
	}
	mentioned := m.registry.Workflow.Root(m.Block).Unknowns
	if slices.ContainsFunc(mentioned, func(name string) bool { return !slices.Contains(names, name) }) {
		form.Rest = nil
	}
	return form, nil
}

func sparseRow(weights []float64) (row sdk.SparseRow) {
	for i, w := range weights {
		if w != 0 {
			row.Indices, row.Weights = append(row.Indices, i), append(row.Weights, w)
		}
		if 2*len(row.Indices) > len(weights) {
			return sdk.SparseRow{Weights: slices.Clone(weights)}
		}
	}
	return row
}

// addFieldResponses completes a closed form.
func (m *Model) addFieldResponses(ctx context.Context, form *sdk.ClosedForm) error {
	names := m.linearFields()
	if names == nil {
		return nil
	}
	return m.timeOffline("find the response to fields", func() error {
		found, err := sdk.Cached(m.cache, "engine: response to fields", func() (sdk.ClosedForm, error) { return m.fieldResponses(ctx, names) })
		if form.Fields, form.Rest = found.Fields, found.Rest; err == nil && found.Fields == nil {
			m.cannotIntegrate(names, fmt.Sprintf("its response has over %.0e entries", float64(maxSensitivity)))
		}
		return err
	})
}
