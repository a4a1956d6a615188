// Package result describes what a run found: summary.json, the names of the
// result files, the tables for the terminal, and the data behind the plots.
package result

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
)

// Format is the version of summary.json and of the layout of the netCDF files.
const Format = 1

// Number is written as null if it is not finite, and null is read as NaN.
type Number float64

// MarshalJSON writes the shortest text that reads back exactly.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(n), 'g', -1, 64), nil
}

// UnmarshalJSON reads a number or null.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Numbers converts a list.
func Numbers(values []float64) []Number {
	var numbers []Number
	for _, v := range values {
		numbers = append(numbers, Number(v))
	}
	return numbers
}

// Floats is the reverse of [Numbers].
func Floats(numbers []Number) []float64 {
	var values []float64
	for _, n := range numbers {
		values = append(values, float64(n))
	}
	return values
}

// Summary is summary.json.
type Summary struct {
	Format      int                     `json:"format"`
	Version     string                  `json:"bayesflow"`
	Workflow    string                  `json:"workflow"`
	Seed        uint64                  `json:"seed"`
	Samplers    map[string]*Sampler     `json:"samplers"`
	Comparisons map[string][]*Candidate `json:"comparisons"`
	// Conclusions has an entry for each of Comparisons.
	Conclusions map[string]*Conclusion `json:"conclusions"`
	// Rankings has the compare blocks without a reference.
	Rankings    map[string]*Ranking    `json:"rankings,omitempty"`
	Predictions map[string]*Prediction `json:"predictions"`
	// Observations has the labels of the blocks that have any.
	Observations map[string]Label `json:"observations,omitempty"`
	// Figures holds what priors and models say of themselves, by address and name.
	Figures map[string]map[string]Number `json:"figures"`
}

// Sampler is the result of one sampler block.
type Sampler struct {
	Type   string `json:"type"`
	Model  string `json:"model"`
	Method string `json:"method"`
	// File is the netCDF file, relative to the run folder.
	File   string `json:"file"`
	Chains int    `json:"chains"`
	Warmup int    `json:"warmup"`
	// Draws is the number stored from each chain.
	Draws int `json:"draws"`
	Thin  int `json:"thin"`
	// SamplingSeconds covers the search for starting points, warm-up and the
	// stored chains, but no offline work or diagnostics. On resuming it covers the new part.
	SamplingSeconds Number `json:"sampling_seconds"`
	OfflineSeconds  Number `json:"offline_seconds"`
	// Evaluations counts the calls to the model by the chains. A closed form needs none.
	Evaluations int `json:"evaluations"`
	// Failures counts the points that were rejected because the model failed.
	Failures  int  `json:"failures"`
	Converged bool `json:"converged"`
	// Direct says that the draws come from no Markov chain, so that their mixing is not judged.
	Direct         bool         `json:"direct,omitempty"`
	AcceptanceRate *Number      `json:"acceptance_rate,omitempty"`
	Divergences    *int         `json:"divergences,omitempty"`
	LogEvidence    *Number      `json:"log_evidence,omitempty"`
	LogEvidenceSE  *Number      `json:"log_evidence_se,omitempty"`
	Unknowns       Unknowns     `json:"unknowns"`
	Verification   Verification `json:"verification"`
	// Modes come heaviest first. Each stands for Labellings images of itself, in which exchangeable unknowns trade places.
	Modes      []Mode `json:"modes,omitempty"`
	Labellings int    `json:"labellings,omitempty"`
	// Abandoned lists the methods that were tried and given up.
	Abandoned []string `json:"abandoned,omitempty"`
	// Warnings are whole sentences.
	Warnings []string `json:"warnings"`
	// Findings is empty when the model meets the data. It is nil in what the first release stored.
	Findings []Finding `json:"findings"`
	// InputWriter is the address of the forward model, if that can write its simulator's input.
	InputWriter string `json:"input_writer,omitempty"`
	// NotChecked says in whole sentences which findings were not sought, and why.
	NotChecked []string `json:"not_checked,omitempty"`
}

// Mode is a peak of the posterior, or a ridge.
type Mode struct {
	// Weight is its share of the draws, and SearchWeight the search's rough estimate of that.
	Weight       Number `json:"weight"`
	SearchWeight Number `json:"search_weight"`
	// At holds the values there of the unknowns that have at most twelve.
	At map[string][]Number `json:"at"`
}

// Unknowns holds the statistics of each unknown by name.
type Unknowns map[string]*Unknown

// Unknown holds flat lists with an entry for each value, x fastest.
type Unknown struct {
	Label
	// Output marks a quantity that follows from the unknowns.
	Output bool `json:"output,omitempty"`
	// Axes are set for a field.
	Axes []Axis `json:"axes,omitempty"`
	// WholeDraws, if not zero, is how many draws of each chain are stored of a summarised field, or of an output that needs one.
	WholeDraws int `json:"whole_draws,omitempty"`
	// Watched is set for a summarised field. Mean, SD, MAP and Truth then cover all its
	// values, and the other lists those with these ascending indices.
	Watched []int    `json:"watched,omitempty"`
	Mean    []Number `json:"mean"`
	SD      []Number `json:"sd"`
	MCSE    []Number `json:"mcse"`
	Q025    []Number `json:"q025"`
	Q05     []Number `json:"q05"`
	Q25     []Number `json:"q25"`
	Q50     []Number `json:"q50"`
	Q75     []Number `json:"q75"`
	Q95     []Number `json:"q95"`
	Q975    []Number `json:"q975"`
	MAP     []Number `json:"map"`
	ESSBulk []Number `json:"ess_bulk"`
	ESSTail []Number `json:"ess_tail"`
	RHat    []Number `json:"rhat"`
	// Truth is set where it is known. RelativeError is then ‖mean − truth‖/‖truth‖,
	// in the L2 norm, and Coverage the share of its values between Q05 and Q95.
	Truth         []Number `json:"truth,omitempty"`
	RelativeError *Number  `json:"relative_error,omitempty"`
	Coverage      *Number  `json:"coverage,omitempty"`
}

// Axis is one direction of a field: its nodes or, with Cells, the edges of its cells.
type Axis struct {
	Name   string    `json:"name"`
	Points []float64 `json:"points"`
	Cells  bool      `json:"cells"`
}

// Verdict says whether a posterior can stand for the full model's.
type Verdict string

// The verdicts.
const (
	Exact     Verdict = "exact"
	Trusted   Verdict = "trusted"
	Untrusted Verdict = "untrusted"
	Unchecked Verdict = "unchecked"
	// Approximate is for the draws of a sampler that does not follow its target exactly.
	Approximate Verdict = "approximate"
)

// Sound reports whether a posterior stands for the full model's.
func (v Verdict) Sound() bool { return v == Exact || v == Trusted }

// Divergence is an estimate of D(reduced posterior ‖ full posterior) in nats. Unless
// it is Reliable, KL is a lower bound. It is +Inf if the full model rejects a draw.
type Divergence struct {
	KL       Number `json:"kl"`
	SE       Number `json:"kl_se"`
	ParetoK  Number `json:"pareto_k"`
	Reliable bool   `json:"reliable"`
}

// Verification compares a sampled posterior with the full model's.
type Verification struct {
	Verdict Verdict `json:"verdict"`
	// Explanation gives the verdict, and what to do about it, in plain words.
	Explanation string `json:"explanation"`
	// Divergence is nil if the verdict is unchecked.
	*Divergence
	Threshold Number `json:"threshold"`
	// Draws counts those at which the full model was evaluated.
	Draws int `json:"draws"`
	// ModelError is the root mean square of (reduced − full)/noise, and Misfit
	// that of (observed − full)/noise. They are NaN if they were not measured.
	ModelError Number `json:"model_error"`
	Misfit     Number `json:"misfit"`
	// AtFault is the reduction that contributes most to an untrusted result.
	AtFault string `json:"at_fault,omitempty"`
	// Repairs says what was done to meet a tolerance, and ToleranceMissed that it was not enough.
	Repairs         []string `json:"repairs,omitempty"`
	ToleranceMissed bool     `json:"tolerance_missed,omitempty"`
	// FullSolves counts the evaluations of the full model for this sampler.
	FullSolves int `json:"full_solves"`
}

// Candidate is a row of a comparison.
type Candidate struct {
	Model string `json:"model"`
	Size  int    `json:"size"`
	// OfflineSeconds includes the reductions upstream, whether or not they were cached.
	OfflineSeconds    Number `json:"offline_seconds"`
	EvaluationSeconds Number `json:"evaluation_seconds"`
	SpeedUp           Number `json:"speed_up"`
	// TotalSeconds is the offline time plus as many evaluations as the reference's chains made.
	TotalSeconds Number `json:"total_seconds"`
	// L2Error is the prior mean of Σ(candidate − reference)² over the observations.
	L2Error Number `json:"l2_error"`
	Divergence
	// MeanShift is the largest shift of a posterior mean, in the reference's sd,
	// and SDShift the largest relative change of an sd.
	MeanShift Number  `json:"mean_shift"`
	SDShift   Number  `json:"sd_shift"`
	Converged bool    `json:"converged"`
	Verdict   Verdict `json:"verdict"`
}

// Conclusion is the outcome of a comparison.
type Conclusion struct {
	Reference *Candidate `json:"reference"`
	Threshold Number     `json:"threshold"`
	// Cheapest is the trusted candidate of least TotalSeconds, or empty.
	Cheapest string `json:"cheapest_trusted"`
	// ReferenceCheaper says that the reference costs no more than any trusted candidate.
	ReferenceCheaper bool   `json:"reference_is_cheaper"`
	Explanation      string `json:"explanation"`
	File             string `json:"file"`
}

// Prediction is the result of a predict block.
type Prediction struct {
	Sampler string `json:"sampler"`
	Model   string `json:"model"`
	// Verdict is that of the sampler.
	Verdict Verdict `json:"verdict"`
	Level   Number  `json:"level"`
	Draws   int     `json:"draws"`
	At      *Band   `json:"at,omitempty"`
	// Map runs x fastest over its Columns, and is NaN outside the domain.
	Map *Band `json:"map,omitempty"`
	// Warnings are whole sentences.
	Warnings []string `json:"warnings,omitempty"`
}

// Band is a mean and a credible interval at each of some sites.
type Band struct {
	File    string    `json:"file,omitempty"`
	Columns int       `json:"columns,omitempty"`
	X       []float64 `json:"x,omitempty"`
	Y       []float64 `json:"y,omitempty"`
	// Further holds the coordinates such as z.
	Further []SiteColumn `json:"further,omitempty"`
	T       []float64    `json:"t,omitempty"`
	Mean    []Number     `json:"mean"`
	SD      []Number     `json:"sd"`
	Lower   []Number     `json:"lower"`
	Upper   []Number     `json:"upper"`
}

// Write writes the summary as JSON.
func (s *Summary) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(s)
}

// ReadSummary reads the summary of a finished run.
func ReadSummary(dir string) (*Summary, error) {
	path := filepath.Join(dir, SummaryFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var summary Summary
	if err := json.Unmarshal(data, &summary); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	if summary.Format != Format {
		return nil, fmt.Errorf("%s has format %d, and this release reads format %d", path, summary.Format, Format)
	}
	return &summary, nil
}
