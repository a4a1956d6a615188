// Package deck reads the syntax that all of MODFLOW 6's input files share: paths, blocks, lines,
// words, numbers and arrays. It follows the chapter "Form of Input Instructions" of the input guide.
//
// Reading stops at the first fault. As in go/parser, a fault unwinds the reader: [Fail] raises it,
// and each entry point that reads files defers [Catch], which returns it as an error.
package deck

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Place is a line of an input file.
type Place = simulation.Place

// Error is a fault in a simulation's files.
type Error struct {
	Place           Place
	Problem, Remedy string
}

// Error joins the parts as "place: problem; remedy".
func (e *Error) Error() string {
	return fmt.Sprintf("%s: %s; %s", e.Place, e.Problem, e.Remedy)
}

// Fail raises an [Error] whose problem is formatted as by fmt.Sprintf.
func Fail(at Place, remedy, problem string, args ...any) {
	panic(&Error{Place: at, Problem: fmt.Sprintf(problem, args...), Remedy: remedy})
}

// Catch stores in err the fault that [Fail] raised. It must be deferred.
func Catch(err *error) {
	switch raised := recover().(type) {
	case nil:
	case *Error:
		*err = raised
	default:
		panic(raised)
	}
}
