package table

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A cellStyle says what a number in a sheet stands for.
type cellStyle int

const (
	plainStyle cellStyle = iota
	dateStyle
	clockStyle
	elapsedStyle
)

func (w *workbook) readStyles(part string) error {
	custom := map[string]cellStyle{}
	section := ""
	return w.walk(part, maxIndexBytes, func(_ *xml.Decoder, e xml.StartElement) error {
		id := attribute(e, "numFmtId")
		switch name := e.Name.Local; {
		case name == "numFmts" || name == "cellXfs" || name == "cellStyleXfs" || name == "dxfs":
			section = name
		case name == "numFmt" && section == "numFmts":
			custom[id] = styleOfCode(attribute(e, "formatCode"))
		case name == "xf" && section == "cellXfs":
			style, ok := custom[id]
			if !ok {
				style = builtInStyle(id)
			}
			w.styles = append(w.styles, style)
		}
		return nil
	})
}

func builtInStyle(id string) cellStyle {
	switch n, _ := strconv.Atoi(id); {
	case n == 46:
		return elapsedStyle
	case n >= 18 && n <= 21, n == 32, n == 33, n == 45, n == 47:
		return clockStyle
	case n >= 14 && n <= 22, n >= 27 && n <= 36, n >= 50 && n <= 58:
		return dateStyle
	}
	return plainStyle
}

// styleOfCode looks for date and time letters outside a format's literal text.
func styleOfCode(code string) cellStyle {
	style := plainStyle
	for code = strings.ToLower(code); code != ""; {
		c := code[0]
		code = code[1:]
		switch c {
		case '"':
			_, code, _ = strings.Cut(code, `"`)
		case '\\', '_', '*':
			code = code[min(1, len(code)):]
		case '[':
			var inside string
			if inside, code, _ = strings.Cut(code, "]"); inside != "" && strings.Trim(inside, "hms") == "" {
				return elapsedStyle
			}
		case 'y', 'd':
			return dateStyle
		case 'h', 's':
			style = clockStyle
		}
	}
	return style
}

// serialText writes a count of days as an ISO date or a time, to the millisecond.
func serialText(days float64, style cellStyle, from1904 bool) string {
	const lastDay = 2_958_465 // 9999-12-31
	if days < 0 || days > lastDay {
		return fmt.Sprintf("day %g, outside the calendar", days)
	}
	const msPerDay = 86_400_000
	ms := int64(math.Round(days * msPerDay))
	if style == elapsedStyle || days < 1 || (style == clockStyle && days < 366) {
		return fmt.Sprintf("%02d", ms/3_600_000) + time.UnixMilli(ms).UTC().Format(":04:05.999")
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 {
		ms += msPerDay // the 1900 system counts a 29 February 1900
	}
	t := time.UnixMilli(epoch.UnixMilli() + ms).UTC()
	if ms%msPerDay == 0 {
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}
