package program

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"sort"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// nameBytes is the length of a text in a budget file.
const nameBytes = 16

// The forms of a record, by MODFLOW's IMETH.
const (
	arrayRecord = 1
	listRecord  = 6
)

// header starts each record of a budget file. The chapter "Description of Binary Output Files" of the input guide gives the layout.
type header struct {
	Step, Period            int32
	Text                    [nameBytes]byte
	Columns, Rows, Layers   int32
	Form                    int32
	Length, InPeriod, Total float64
}

// listHeader follows the header of a list. Its columns are the rate and the auxiliary variables.
type listHeader struct {
	FromModel, FromPackage, ToModel, Package [nameBytes]byte
	Columns                                  int32
}

func nameOf(text [nameBytes]byte) string { return strings.ToLower(strings.TrimSpace(string(text[:]))) }

// readFlows sums the wanted flows of each step from a budget file.
func (out *output) readFlows(path string, steps []Step) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// A flow stays NaN until its package is met.
	for i := range steps {
		steps[i].Flows = slices.Repeat([]float64{math.NaN()}, len(out.wanted.Flows))
	}
	in, step := bufio.NewReader(file), -1
	var last header
	for {
		var h header
		if err := binary.Read(in, binary.LittleEndian, &h); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return fmt.Errorf("the budget: %w", err)
		}
		if h.Step != last.Step || h.Period != last.Period {
			step, last = step+1, h
		}
		if step < 0 || step >= len(steps) || h.Total != steps[step].End {
			return errors.New("the budget is not of the same steps as the heads")
		}
		if err := out.readRecord(in, h, steps[step].Flows); err != nil {
			return fmt.Errorf("the budget: %w", err)
		}
	}
	for _, s := range steps {
		if i := linalg.FirstNonFinite(s.Flows); i >= 0 {
			return fmt.Errorf("the budget has no rate of %s at the time %g", out.wanted.Flows[i].Package.Name, s.End)
		}
	}
	return nil
}

// readRecord adds one term of the budget to the flows that it belongs to. A package may have several.
func (out *output) readRecord(in *bufio.Reader, h header, flows []float64) error {
	// An entry is a rate, after the numbers of a cell and of a boundary if it is one of a list.
	owner, count, size, offset := "", int(h.Columns)*int(h.Rows)*int(max(h.Layers, -h.Layers)), 8, 0
	switch h.Form {
	case arrayRecord:
		if strings.HasPrefix(nameOf(h.Text), "sto-") && out.sim.Storage != nil {
			owner = out.sim.Storage.Name
		}
	case listRecord:
		var list listHeader
		var entries int32
		err := binary.Read(in, binary.LittleEndian, &list)
		if err == nil {
			_, err = in.Discard(nameBytes * (int(list.Columns) - 1))
		}
		if err = cmp.Or(err, binary.Read(in, binary.LittleEndian, &entries)); err != nil {
			return err
		}
		owner, count, size, offset = nameOf(list.Package), int(entries), 8+8*int(list.Columns), 8
	default:
		return fmt.Errorf("a record has the unknown form %d", h.Form)
	}
	var names []string
	if i := slices.IndexFunc(out.wanted.Flows, func(f Flow) bool { return f.Package.Name == owner }); i >= 0 && h.Form == listRecord {
		names = out.boundaryNames(out.wanted.Flows[i].Package, int(h.Period)-1)
	}
	total, byName, entry := 0.0, map[string]float64{}, make([]byte, size)
	for range count {
		if _, err := io.ReadFull(in, entry); err != nil {
			return err
		}
		rate := float64At(entry[offset:])
		total += rate
		if boundary := int32At(entry[4:]); 1 <= boundary && boundary <= len(names) {
			byName[names[boundary-1]] += rate
		}
	}
	byName[""] = total
	for i, flow := range out.wanted.Flows {
		if flow.Package.Name == owner {
			if math.IsNaN(flows[i]) {
				flows[i] = 0
			}
			flows[i] += byName[flow.Boundary]
		}
	}
	if math.IsNaN(total) && owner != "" && slices.ContainsFunc(out.wanted.Flows, func(f Flow) bool { return f.Package.Name == owner }) {
		return fmt.Errorf("a rate of %s is not a number", owner)
	}
	return nil
}

// boundaryNames returns those of a package in a period, by the numbers that the budget gives: of lines, reaches, wells or lakes.
func (out *output) boundaryNames(p *simulation.Package, period int) []string {
	for _, other := range out.sim.Others {
		if &other.Package == p {
			return other.Names
		}
	}
	if len(p.Variables) == 0 {
		return nil
	}
	step := sort.Search(len(out.sim.Steps), func(i int) bool { return out.sim.Steps[i].Period >= period })
	return p.Variables[0].SpanAt(step).Names
}
