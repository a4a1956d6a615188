package pest

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Format writes a finite value in at most width characters, with as many
// significant digits as fit, up to those that identify the float64. There is
// always a decimal point, without which Fortran's Fw.d would scale the number.
func Format(value float64, width int) (string, error) {
	sign := ""
	if value < 0 {
		sign = "-"
	}
	shortest, _ := decimal(value, -1)
	for count := len(shortest); count > 0; count-- {
		precision := count - 1
		if count == len(shortest) {
			precision = -1
		}
		for _, text := range spellings(decimal(value, precision)) {
			// Rounding up can leave the range of float64.
			if _, ok := parseNumber(text); len(sign)+len(text) <= width && ok {
				return sign + text, nil
			}
		}
	}
	return "", fmt.Errorf("%v does not fit a space of %d characters", value, width)
}

// decimal rounds |value| to 0.digits × 10^point.
func decimal(value float64, precision int) (digits string, point int) {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(value), 'e', precision, 64), "e")
	power, _ := strconv.Atoi(exponent)
	return mantissa[:1] + strings.TrimRight(mantissa[min(2, len(mantissa)):], "0"), power + 1
}

// spellings lists ways to write 0.digits × 10^point. The usual ones, which
// every reader takes, come before those that save a character.
func spellings(digits string, point int) []string {
	scientific := func(before int) string {
		return digits[:before] + "." + digits[before:] + "e" + strconv.Itoa(point-before)
	}
	var texts []string
	const plainFrom, plainTo = -4, 17
	switch {
	case point < plainFrom || point > plainTo:
	case point <= 0:
		texts = append(texts, "0."+strings.Repeat("0", -point)+digits)
	case point < len(digits):
		texts = append(texts, digits[:point]+"."+digits[point:])
	default:
		texts = append(texts, digits+strings.Repeat("0", point-len(digits))+".0")
	}
	texts = append(texts, strings.Replace(scientific(1), ".e", ".0e", 1))
	if plain := texts[0]; len(texts) == 2 {
		if strings.HasSuffix(plain, ".0") {
			texts = append(texts, strings.TrimSuffix(plain, "0"))
		} else {
			texts = append(texts, strings.TrimPrefix(plain, "0"))
		}
	}
	return append(texts, scientific(1), scientific(0), scientific(len(digits)))
}

// parseNumber reads a finite decimal number as Fortran writes it: the exponent
// may follow E or D, or stand alone if it has three digits, as in 0.15-100.
func parseNumber(text string) (float64, bool) {
	if strings.Trim(text, "0123456789+-.eEdD") != "" || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	if i := strings.IndexAny(text, "dD"); i >= 0 {
		text = text[:i] + "e" + text[i+1:]
	} else if i := len(text) - 4; i > 1 && (text[i] == '+' || text[i] == '-') &&
		strings.Contains(text[:i], ".") && !strings.ContainsAny(text, "eE") {
		text = text[:i] + "e" + text[i:]
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil
}
