package deck

import (
	"math"
	"strconv"
	"strings"
)

const (
	numberRemedy = "write a finite number with a decimal point, such as 1.5 or 1.5e-3"
	wholeRemedy  = "write digits alone, such as 12"
)

// ParseFloat reads a finite number as Fortran does: the exponent may follow E, D or Q, or just its sign.
func ParseFloat(word string) (float64, bool) {
	exponent := 0
	for i := range len(word) {
		switch c := word[i]; {
		case '0' <= c && c <= '9' || c == '.' || c == 'e' || c == 'E':
		case c == '+' || c == '-':
			if i > 0 && word[i-1] <= '9' {
				exponent = i
			}
		case (c == 'd' || c == 'D' || c == 'q' || c == 'Q') && i > 0:
			exponent = i
		default:
			return 0, false
		}
	}
	if exponent > 0 {
		digits := word[exponent:]
		if digits[0] > '9' {
			digits = digits[1:]
		}
		word = word[:exponent] + "e" + digits
	}
	value, err := strconv.ParseFloat(word, 64)
	return value, err == nil
}

// ParseInt reads a whole number of MODFLOW's size.
func ParseInt(word string) (int32, bool) {
	value, err := strconv.Atoi(word)
	return int32(value), err == nil && math.MinInt32 <= value && value <= math.MaxInt32
}

// Format writes a number so that it reads back as the same.
func Format(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// repeated splits a word such as "3*1.5" into its count and its value. The count is 0 if it is not valid.
func repeated(word string) (count int, value string) {
	before, after, found := strings.Cut(word, "*")
	if !found {
		return 1, word
	}
	n, ok := ParseInt(before)
	if !ok || n < 0 {
		return 0, after
	}
	return int(n), after
}
