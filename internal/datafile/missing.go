package datafile

import (
	"math"
	"strconv"
	"strings"
)

// IsMissing reports whether s is empty or a usual word for "no value".
func IsMissing(s string) bool {
	if len(s) > 6 {
		return false
	}
	switch strings.ToLower(s) {
	case "", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nat", "null", "none", `\n`, ".", "-", "--", "---", "\u2013", "\u2014":
		return true
	}
	return false
}

// IsDryFlag reports whether v is one of the huge values, from MODFLOW's ±1e30 to
// the largest float32, that programs write for a dry or inactive cell.
func IsDryFlag(v float64) bool {
	return math.Abs(v) > 9.9999e29 && math.Abs(v) < 3.41e38
}

// Placeholder returns the index of a value such as -9999 that lies far below all
// the others and so probably stands for "no value", or -1. NaNs are passed over.
func Placeholder(values []float64) int {
	at := -1
	for i, v := range values {
		if v <= -999 && (at < 0 || v < values[at]) {
			at = i
		}
	}
	if at < 0 {
		return -1
	}
	lowest := values[at]
	if digits := strconv.FormatFloat(lowest, 'f', -1, 64); strings.Trim(digits, "-9.") != "" && lowest != -999.25 {
		return -1
	}
	for _, v := range values {
		if v != lowest && v < lowest/2 {
			return -1
		}
	}
	return at
}
