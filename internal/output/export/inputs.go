package export

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/output/netcdf"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// modelFormat is that of a simulator's own input files.
const modelFormat = "model"

// Values gives those of an unknown at some point, or nil if it was not sampled.
type Values func(unknown string) ([]float64, error)

// InputWriter fills an empty folder with a simulator's input at a point.
type InputWriter func(point Values, dir string) error

// ModelOpener makes the run's forward model at an address, and passes its writer to use.
type ModelOpener func(address string, use func(InputWriter) error) error

// simulations are the folders to be written for one sampler.
type simulations struct {
	sampler *result.Sampler
	folders []string
	// draws has the draw of each folder, from 1, or 0 for the mean.
	draws []int
}

func (p *plan) simulationsOf(name string, s *result.Sampler) error {
	if !p.wants(modelFormat) || s.InputWriter == "" || p.Open == nil {
		return nil
	}
	draws, err := chooseDraws(p.Draws, s.Chains*s.Draws)
	if err != nil {
		return err
	}
	if err := p.checkDrawsFile(name, s); err != nil && slices.Max(draws) > 0 {
		return err
	}
	all := simulations{sampler: s, draws: draws}
	for _, draw := range draws {
		suffix := ".mean"
		if draw > 0 {
			suffix = ".draw-" + strconv.Itoa(draw)
		}
		all.folders = append(all.folders, result.Shorten(result.FileStem(name), result.MaxNameBytes-len(suffix))+suffix)
	}
	if draws[0] == 0 && s.ModesInWords() != "" {
		p.note("sampler.%s has several modes, so its mean may fit the data badly. Export some draws with --draws.", name)
	}
	p.simulations = append(p.simulations, all)
	return nil
}

// chooseDraws reads items such as "mean", "17" and "100-120", and returns them ascending. The mean is 0, and the default.
func chooseDraws(items []string, total int) ([]int, error) {
	var draws []int
	for _, item := range items {
		from, to, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(from)
		last, errLast := strconv.Atoi(to)
		switch {
		case from == "mean" && !isRange:
			draws = append(draws, 0)
		case errFirst != nil || errLast != nil || first < 1 || last < first || last > total:
			return nil, usage("--draws has %q. Give mean, or numbers from 1 to %d as in the column .draw of the CSV, such as 1,50,100-110", item, total)
		default:
			for draw := first; draw <= last; draw++ {
				draws = append(draws, draw)
			}
		}
	}
	if draws == nil {
		return []int{0}, nil
	}
	return slices.Compact(slices.Sorted(slices.Values(draws))), nil
}

// writeSimulations returns the folders that it wrote.
func (p *plan) writeSimulations(all simulations) (written []string, err error) {
	var file *netcdf.Reader
	if slices.Max(all.draws) > 0 {
		if file, err = netcdf.Open(filepath.Join(p.Dir, all.sampler.File)); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	err = p.Open(all.sampler.InputWriter, func(write InputWriter) error {
		for k, draw := range all.draws {
			path := filepath.Join(p.Out, all.folders[k])
			if err := replaceFolder(path, func(dir string) error { return write(valuesAt(all.sampler, file, draw), dir) }); err != nil {
				return err
			}
			written = append(written, path)
		}
		return nil
	})
	return written, err
}

func valuesAt(s *result.Sampler, file *netcdf.Reader, draw int) Values {
	return func(unknown string) ([]float64, error) {
		u := s.Unknowns[unknown]
		if u == nil {
			return nil, nil
		}
		values := result.Floats(u.Mean)
		if draw == 0 {
			return values, nil
		}
		name := result.VariableName(unknown)
		posterior, _ := file.Group("posterior")
		stored := slices.ContainsFunc(posterior.Variables, func(v netcdf.Variable) bool {
			shape := posterior.Shape(v)
			return v.Name == name && len(shape) >= 2 && shape[0] == s.Chains && shape[1] == s.Draws
		})
		if !stored {
			return nil, usage("%s does not hold every draw of %s. Export the mean", s.File, unknown)
		}
		return values, file.Read("posterior", name, int64(draw-1)*int64(len(values)), values)
	}
}

// replaceFolder fills a folder under another name, so that it appears whole or not at all.
func replaceFolder(path string, fill func(dir string) error) error {
	parent, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	holder, err := os.MkdirTemp(parent, ".bayesflow-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(holder)
	dir := filepath.Join(holder, "new")
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	if err := fill(dir); err != nil {
		return err
	}
	if err := os.Rename(path, filepath.Join(holder, "old")); err != nil && !errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("replacing %s: %w", path, err)
	}
	return os.Rename(dir, path)
}
