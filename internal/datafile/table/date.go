package table

import (
	"strconv"
	"strings"
	"time"
)

// A date is a date as written, before the order of its parts is known.
type date struct {
	parts   [3]int
	digits  [3]int // in each part
	order   string // "ymd", "dmy" or "mdy" if the text itself shows it
	seconds float64
	timed   bool
	zoned   bool
	offset  int // seconds east of UTC
}

func isDate(s string) bool {
	_, ok := parseDate(s)
	return ok
}

func isClock(s string) bool {
	_, rest, ok := parseClock(s)
	return ok && rest == ""
}

// parseDate reads three parts, of which the month may be an English name, and then
// an optional time of day and zone.
func parseDate(s string) (d date, ok bool) {
	if len(s) < 6 || len(s) > 64 {
		return d, false
	}
	named := -1
	var separators [3]string
	for i := range d.parts {
		if i > 0 {
			rest := strings.TrimLeft(s, "-/., ")
			separators[i], s = s[:len(s)-len(rest)], rest
		}
		if d.parts[i], d.digits[i], s = leadingInt(s); d.digits[i] > 0 {
			continue
		}
		if d.parts[i], s = leadingMonth(s); d.parts[i] == 0 || named >= 0 || i == 2 {
			return d, false
		}
		named = i
	}
	if named < 0 && (separators[1] != separators[2] || len(separators[1]) == 0 || strings.IndexByte("-/.", separators[1][0]) < 0) {
		return d, false
	}
	switch {
	case d.digits[1] > 2:
		return d, false
	case d.digits[0] == 4 && d.digits[2] <= 2:
		d.order = "ymd"
	case d.digits[0] > 2 || (d.digits[2] != 2 && d.digits[2] != 4):
		return d, false
	case named == 0:
		d.order = "mdy"
	case named == 1:
		d.order = "dmy"
	}
	if s == "" {
		return d, true
	}
	if d.seconds, s, d.timed = parseClock(strings.TrimLeft(s, "T_, ")); !d.timed || d.seconds > 86400 {
		return d, false
	}
	if s != "" {
		d.offset, d.zoned = parseZone(s)
	}
	return d, s == "" || d.zoned
}

// unix returns the seconds from 1970 to the date's midnight, ignoring its zone, when
// its parts are in the given order. Two-digit years lie in 1969 to 2068.
func (d date) unix(order string) (int64, bool) {
	if d.order != "" {
		order = d.order
	}
	y, m, n := strings.IndexByte(order, 'y'), strings.IndexByte(order, 'm'), strings.IndexByte(order, 'd')
	year, month, day := d.parts[y], d.parts[m], d.parts[n]
	if d.digits[y] == 2 {
		year = 1969 + (year+31)%100
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.Unix(), d.digits[y] >= 2 && d.digits[n] <= 2 && month >= 1 && month <= 12 && t.Day() == day
}

// leadingInt reads up to nine digits.
func leadingInt(s string) (value, digits int, rest string) {
	for digits < min(len(s), 9) && '0' <= s[digits] && s[digits] <= '9' {
		value = 10*value + int(s[digits]-'0')
		digits++
	}
	return value, digits, s[digits:]
}

// leadingMonth reads an English month, or at least its first three letters.
func leadingMonth(s string) (month int, rest string) {
	n := 0
	for n < len(s) && 'a' <= s[n]|0x20 && s[n]|0x20 <= 'z' {
		n++
	}
	for m := time.January; m <= time.December && n >= 3; m++ {
		if name := m.String(); n <= len(name) && strings.EqualFold(name[:n], s[:n]) {
			return int(m), s[n:]
		}
	}
	return 0, s
}

// parseClock reads h:mm or h:mm:ss.fff, and AM or PM. Hours may pass 24.
func parseClock(s string) (seconds float64, rest string, ok bool) {
	hour, digits, s := leadingInt(s)
	if digits == 0 || !strings.HasPrefix(s, ":") {
		return 0, "", false
	}
	minute, digits, s := leadingInt(s[1:])
	if digits != 2 || minute > 59 {
		return 0, "", false
	}
	if strings.HasPrefix(s, ":") {
		rest := strings.TrimLeft(s[1:], "0123456789.,")
		var err error
		if seconds, err = strconv.ParseFloat(strings.Replace(s[1:len(s)-len(rest)], ",", ".", 1), 64); err != nil || seconds >= 61 {
			return 0, "", false
		}
		s = rest
	}
	s = strings.TrimSpace(s)
	if half := strings.ToUpper(s[:min(len(s), 2)]); half == "AM" || half == "PM" {
		if hour > 12 {
			return 0, "", false
		}
		if hour %= 12; half == "PM" {
			hour += 12
		}
		s = strings.TrimSpace(s[2:])
	}
	return float64(3600*hour+60*minute) + seconds, s, true
}

// parseZone reads Z, an offset such as -07:00, or a zone code of the USGS or Europe.
func parseZone(s string) (offset int, ok bool) {
	for _, zone := range [...]struct {
		codes string
		hours int
	}{
		{" Z UTC GMT WET ", 0}, {" CET WEST ", 1}, {" CEST EET ", 2}, {" EEST ", 3}, {" EDT AST ", -4}, {" EST CDT ", -5},
		{" CST MDT ", -6}, {" MST PDT ", -7}, {" PST AKDT ", -8}, {" AKST HDT ", -9}, {" HST ", -10},
	} {
		if !strings.Contains(s, " ") && strings.Contains(zone.codes, " "+s+" ") {
			return 3600 * zone.hours, true
		}
	}
	s = strings.TrimPrefix(strings.TrimPrefix(s, "UTC"), "GMT")
	if s == "" || (s[0] != '+' && s[0] != '-') {
		return 0, false
	}
	value, digits, rest := leadingInt(strings.Replace(s[1:], ":", "", 1))
	if digits <= 2 {
		value *= 100
	}
	offset = 3600*(value/100) + 60*(value%100)
	if s[0] == '-' {
		offset = -offset
	}
	return offset, digits > 0 && rest == "" && value <= 1400 && value%100 < 60
}
