package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/output/netcdf"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// chunkValues is about how many values are in memory at a time.
const chunkValues = 1 << 18

func (p *plan) checkDrawsFile(name string, s *result.Sampler) error {
	root, err := os.OpenRoot(p.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	// A root refuses a path or a link that leads out of it.
	if info, err := root.Stat(s.File); err != nil || !filepath.IsLocal(s.File) || !info.Mode().IsRegular() {
		return usage("the draws of sampler.%s, %q, are not a file within %s. Restore the file, or run the workflow again", name, s.File, p.Dir)
	}
	return nil
}

func (p *plan) draws(name string, s *result.Sampler) error {
	if err := p.checkDrawsFile(name, s); err != nil {
		return err
	}
	path := filepath.Join(p.Dir, s.File)
	p.outputs = append(p.outputs, output{result.FileStem(name) + ".csv", func(w io.Writer) error {
		file, err := netcdf.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		variables, ok := listVariables(file, s)
		if !ok {
			return fmt.Errorf("%s does not hold the draws that %s describes. Run the workflow again", path, result.SummaryFile)
		}
		return writeDraws(w, file, variables, s.Chains, s.Draws)
	}})
	return nil
}

// variable is a netCDF variable and the columns that it fills.
type variable struct {
	group, name string
	columns     []string
}

// listVariables returns the unknowns in the workflow's order and then the log
// density, and whether the file agrees with the summary.
func listVariables(file *netcdf.Reader, s *result.Sampler) ([]variable, bool) {
	sizes := map[string]int{}
	for name, u := range s.Unknowns {
		if u != nil && u.WholeDraws == 0 {
			sizes[result.VariableName(name)] = len(u.Mean)
		}
	}
	var variables []variable
	posterior, _ := file.Group("posterior")
	for _, v := range posterior.Variables {
		shape := posterior.Shape(v)
		if len(shape) < 2 || shape[0] != s.Chains || shape[1] != s.Draws {
			return nil, false
		}
		// The file lists the slowest dimension first, and R the fastest.
		shape = shape[2:]
		slices.Reverse(shape)
		size := 1
		for _, length := range shape {
			size *= length
		}
		if size == 0 || size != sizes[v.Name] {
			return nil, false
		}
		variables = append(variables, variable{"posterior", v.Name, columnNames(v.Name, shape, size)})
	}
	return append(variables, variable{"sample_stats", "lp", []string{"lp__"}}), len(variables) == len(sizes)
}

// columnNames counts from 1, first index fastest. The key of a for_each becomes the leading index.
func columnNames(name string, shape []int, size int) []string {
	if len(shape) == 0 {
		return []string{name}
	}
	prefix := name + "["
	if keyed, found := strings.CutSuffix(name, "]"); found {
		prefix = keyed + ","
	}
	names, indices := make([]string, size), make([]string, len(shape))
	for i := range names {
		rest := i
		for k, length := range shape {
			indices[k], rest = strconv.Itoa(rest%length+1), rest/length
		}
		names[i] = prefix + strings.Join(indices, ",") + "]"
	}
	return names
}

func writeDraws(w io.Writer, file *netcdf.Reader, variables []variable, chains, draws int) error {
	header := []string{".chain", ".iteration", ".draw"}
	for _, v := range variables {
		header = append(header, v.columns...)
	}
	if err := csv.NewWriter(w).WriteAll([][]string{header}); err != nil {
		return err
	}
	chunk, buffers := max(chunkValues/len(header), 1), make([][]float64, len(variables))
	var line []byte
	for first := 0; first < chains*draws; first += chunk {
		rows := min(chunk, chains*draws-first)
		for k, v := range variables {
			size := rows * len(v.columns)
			buffers[k] = slices.Grow(buffers[k][:0], size)[:size]
			if err := file.Read(v.group, v.name, int64(first)*int64(len(v.columns)), buffers[k]); err != nil {
				return err
			}
		}
		for row := range rows {
			draw := first + row
			line = fmt.Appendf(line[:0], "%d,%d,%d", draw/draws+1, draw%draws+1, draw+1)
			for k, v := range variables {
				for _, value := range buffers[k][row*len(v.columns):][:len(v.columns)] {
					line = strconv.AppendFloat(append(line, ','), value, 'g', -1, 64)
				}
			}
			line = append(line, '\n')
			if _, err := w.Write(line); err != nil {
				return err
			}
		}
	}
	return nil
}
