package cluster

import (
	"github.com/bayesflow-go/bayesflow/internal/engine/compare"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/rank"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/store/cache"
	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// TaskArgument is the first argument of a command that is to carry out a task.
const TaskArgument = "__run-task"

const resultSuffix = ".result"

// A task is read by the build that wrote it, and is never part of a checkpoint.
var (
	taskFormat   = wholefile.Format{Kind: "task", Version: 2}
	resultFormat = wholefile.Format{Kind: "task result", Version: 2}
)

// Origin is what another process needs to read a run's workflow again.
type Origin struct {
	Workflow, Dir         string
	Variables, PluginDirs []string
	Cache                 cache.Folder
}

// Task is a piece of a run for another process, which reads the workflow itself
// and makes the model again, from the cache where it can. One of its parts is set.
type Task struct {
	Origin
	Model *model.Recipe

	Evaluation *Evaluation
	Chain      *Chain
	Comparison *Comparison

	// name tells tasks apart. It does not travel.
	name string
}

// Evaluation asks for the model's values at some points, for the sites of some observations blocks.
type Evaluation struct {
	Points       [][]float64
	Observations []string
}

// Chain asks that a chain of a sampler block have so many rows.
type Chain struct {
	Block         string
	Position      sample.Position
	Rows          int
	Approximation *model.Recipe
	// CarriesOn asks for the exact sampler that took over from the block's own.
	CarriesOn bool
}

// Comparison asks that the model be measured as a candidate of a compare block.
type Comparison struct {
	Block string
	// Reference is nil for a ranking.
	Reference *compare.Reference
}

// Result is the answer to a task.
type Result struct {
	Predictions []sdk.Prediction
	Evaluations int
	Measurement compare.Measurement
	Score       rank.Score
}

// ReadTask reads the task in a file.
func ReadTask(path string) (Task, error) { return wholefile.Read[Task](taskFormat, path) }

// WriteResult puts the answer beside the file of a task.
func WriteResult(path string, r Result) error { return write(resultFormat, path+resultSuffix, r) }

func write[T Task | Result](format wholefile.Format, path string, value T) error {
	data, err := wholefile.Encode(format, value)
	if err != nil {
		return err
	}
	return wholefile.Write(path, wholefile.Bytes(data))
}
