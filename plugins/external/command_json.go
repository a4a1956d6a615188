package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	defaultInput  = "parameters.json"
	defaultOutput = "results.json"
)

// jsonWriter writes the parameters as one object of numbers.
type jsonWriter struct {
	file  string
	names []string
}

func (w jsonWriter) write(dir *os.Root, values []float64) error {
	object := make(map[string]float64, len(values))
	for i, name := range w.names {
		object[name] = values[i]
	}
	text, err := json.MarshalIndent(object, "", "  ")
	if err != nil {
		return err
	}
	return writeInput(dir, w.file, append(text, '\n'))
}

// mismatch is a result whose shape does not fit the observations. It says nothing
// of the point, and so always stops the run.
type mismatch struct{ error }

// jsonReader reads a list in the order of the sites, or an object keyed by their names.
type jsonReader struct {
	file  string
	sites sdk.Sites
}

func (r jsonReader) read(dir *os.Root) ([]float64, error) { return readOutput(dir, r.file, r.parse) }

func (r jsonReader) parse(file io.Reader) ([]float64, error) {
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileSize {
		return nil, errTooLarge()
	}
	list, err := r.entries(bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff"))))
	if err != nil {
		return nil, err
	}
	if len(list) != r.sites.Count {
		return nil, mismatch{fmt.Errorf("there are %d values for %d observations. Write one for each, or exit with a status other than 0 where the program fails", len(list), r.sites.Count)}
	}
	values := make([]float64, len(list))
	for i, entry := range list {
		if values[i], err = strconv.ParseFloat(string(entry), 64); err != nil {
			return nil, fmt.Errorf("value %d is %.40s, not a finite number", i+1, entry)
		}
	}
	return values, nil
}

// entries returns the undecoded value for each site, so that null is never taken for 0.
func (r jsonReader) entries(text []byte) ([]json.RawMessage, error) {
	var list []json.RawMessage
	var object map[string]json.RawMessage
	var err error
	if bytes.HasPrefix(text, []byte("{")) {
		err = json.Unmarshal(text, &object)
	} else {
		err = json.Unmarshal(text, &list)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("not a JSON list or object of finite numbers: %w", err)
	case object == nil:
		return list, nil
	case r.sites.Name == nil:
		return nil, mismatch{errors.New("the values have names, and the observations have none. Give them a column or argument name, or write a list")}
	}
	seen := make(map[string]bool, len(r.sites.Name))
	for _, name := range r.sites.Name {
		entry, ok := object[name]
		if !ok {
			return nil, fmt.Errorf("there is no value for the observation %q", name)
		}
		if seen[name] {
			return nil, mismatch{fmt.Errorf("several observations have the name %q. Give each its own name, or write a list in their order", name)}
		}
		list, seen[name] = append(list, entry), true
	}
	return list, nil
}
