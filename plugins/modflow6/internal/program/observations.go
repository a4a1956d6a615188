package program

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// The binary file of observations starts with a text, the number of observations, and their names.
const (
	observationsMark   = "cont double"
	observationsHeader = 100
)

// flagged is the size from which MODFLOW's numbers are flags: -1e30 for dry, 1e30 for inactive and 3e30 for no value.
const flagged = 1e30

func float64At(data []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(data)) }

func int32At(data []byte) int { return int(int32(binary.LittleEndian.Uint32(data))) }

// readObservations returns a row for each step: its time, and count values. A flag becomes NaN.
func readObservations(path string, count int) (rows [][]float64, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	malformed := fmt.Errorf("%s is cut short, or is not a binary file of %d observations", filepath.Base(path), count)
	if len(data) < observationsHeader+4 || !bytes.HasPrefix(data, []byte(observationsMark)) || int32At(data[observationsHeader:]) != count {
		return nil, malformed
	}
	nameLength, err := strconv.Atoi(strings.TrimSpace(string(data[len(observationsMark):observationsHeader])))
	start, size := observationsHeader+4+count*nameLength, 8*(1+count)
	if err != nil || nameLength < 1 || nameLength > len(data) || start > len(data) || (len(data)-start)%size != 0 {
		return nil, malformed
	}
	for record := range slices.Chunk(data[start:], size) {
		row := make([]float64, 1+count)
		for i := range row {
			switch row[i] = float64At(record[8*i:]); {
			case math.IsNaN(row[i]) || math.IsInf(row[i], 0):
				return nil, fmt.Errorf("%s holds the value %v", filepath.Base(path), row[i])
			case math.Abs(row[i]) >= flagged:
				row[i] = math.NaN()
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}
