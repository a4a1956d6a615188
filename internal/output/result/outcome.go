package result

import "github.com/bayesflow-go/bayesflow/sdk"

// Outcome is a finished run: its summary, the order of its parts, and the data
// behind its plots, which are not stored.
type Outcome struct {
	Summary *Summary
	// Dir is the run folder, and Source the workflow's text.
	Dir, Source string
	Samplers    []*SamplerView
	Comparisons []*ComparisonView
	Rankings    []*RankingView
	// Predictions names the predict blocks in order.
	Predictions []string
}

// SamplerView accompanies Summary.Samplers[Name]. Under --no-report it holds only the names.
type SamplerView struct {
	Name string
	// Unknowns names them in the order of the workflow, and then the outputs.
	Unknowns []string
	// Traces holds up to a dozen values: the scalars and short lists first, then
	// corners and centres of fields.
	Traces []Trace
	// Outputs holds up to a dozen of their values, without priors.
	Outputs []Trace
	// Fields has an entry for each matern or summarised field.
	Fields map[string]FieldView
	Fit    *Fit
	// Sketch is the domain at the posterior mean, if the model can draw one.
	Sketch *sdk.Sketch
	// Maps is nil unless the model shows its cells.
	Maps *Maps
}

// FieldView is the values of a few draws of a field.
type FieldView struct {
	Draws [][]float64
	// PriorSD is that of each value, with any unknown sd at its posterior mean. It is nil for an improper prior.
	PriorSD []float64
}

// Trace is the draws of one value of an unknown.
type Trace struct {
	Unknown string
	// Index is the value's place in the unknown's flat lists, and Label its name.
	Index int
	Label string
	// Chains holds every Stride-th stored draw, at most 2000 of each chain.
	Chains [][]float64
	Stride int
	// Prior holds a few thousand draws from the prior, with any precision fixed at
	// its posterior mean. It is nil for an improper prior.
	Prior []float64
	// LogPrior is the prior's log density, where it has a closed form. It serves
	// where the prior is so much wider than the posterior that no draw comes near.
	LogPrior func(value float64) float64
	// Log says that the prior is on a logarithmic scale.
	Log bool
}

// Fit sets the observations beside the sampled model's predictions.
type Fit struct {
	// Band is the 90% credible interval of the prediction, with the offset but without noise.
	Band
	Observed []float64
	// Noise is the standard deviation at the posterior mean.
	Noise []float64
	// Residuals are the posterior means of the innovations, which are independent and N(0, 1) if the model holds.
	Residuals []float64
	// Correlated and Student say that some errors are so.
	Correlated, Student bool
	Influences          []Influence
	// Labels has an entry for each observations block. TimeUnit may be empty.
	Labels   map[string]Label
	TimeUnit string
	// Block names each row's observations block. Name and Test may be nil.
	Block, Name, Test []string
	// Drawdown is nil unless the model predicts changes from rest.
	Drawdown *Drawdown
}

// Influence says which readings inform one value.
type Influence struct {
	// Label is that of the value's [Trace].
	Label string
	// Shares has an entry for each reading, and they sum to 1. It is nil if the draws show no influence.
	Shares []float64
}

// Drawdown sets the changes from rest that were read beside those predicted, with their slopes against log time.
type Drawdown struct {
	// The slopes are NaN at rows that have none.
	Observed, ObservedSlope   []float64
	Predicted, PredictedSlope *Band
	// Since is the time from which each row's is counted: its last change of rate, or 0.
	Since []float64
	// Superposed says that the rate changes, so that superposition time stands for log time.
	Superposed bool
}

// ComparisonView accompanies Summary.Comparisons[Name].
type ComparisonView struct {
	Name string
	// Setting names the one numeric argument in which the candidates differ, such
	// as "modes", and Settings has its value for each. Both are empty if there is none.
	Setting  string
	Settings []float64
	// Labels name up to four values, chosen as for Traces. Reference[k] and
	// Candidates[c][k] hold posterior draws of value k; equal indices belong to one draw.
	Labels     []string
	Reference  [][]float64
	Candidates [][][]float64
}
