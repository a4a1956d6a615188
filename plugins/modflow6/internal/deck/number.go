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
	if value, ok := parseShort(word); ok {
		return value, true
	}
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

// A whole number of up to exactDigits digits, and a power of ten up to exactPower, are exact in a float64.
const exactDigits, exactPower = 15, 22

// parseShort reads the usual form of a number in one pass. Its digits and its power of ten are both
// exact, so their product or quotient is correctly rounded. It reports false for any other word.
func parseShort(word string) (float64, bool) {
	sign, i := 1.0, 0
	if word != "" && word[0] == '-' {
		sign, i = -1, 1
	}
	whole, digits, point := int64(0), 0, -1
	for ; i < len(word) && digits <= exactDigits; i++ {
		if c := word[i] - '0'; c <= 9 {
			whole, digits = 10*whole+int64(c), digits+1
		} else if word[i] == '.' && point < 0 {
			point = digits
		} else {
			break
		}
	}
	power := 0
	if i < len(word) {
		if word[i] != 'e' && word[i] != 'E' {
			return 0, false
		}
		exponent, err := strconv.Atoi(word[i+1:])
		if err != nil || exponent < -2*exactPower {
			return 0, false
		}
		power = exponent
	}
	if point >= 0 {
		power -= digits - point
	}
	switch {
	case digits == 0 || digits > exactDigits || power > exactPower || power < -exactPower:
		return 0, false
	case power < 0:
		return sign * float64(whole) / math.Pow10(-power), true
	default:
		return sign * float64(whole) * math.Pow10(power), true
	}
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
