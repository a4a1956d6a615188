package table

import (
	"fmt"
	"math"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// A Clock turns dates into the model's time: t = (date - origin) / unit.
type Clock struct {
	text     string
	origin   date
	midnight int64   // of the origin, in seconds from 1970
	unit     float64 // in seconds; 0 if not given
}

// NewClock takes an origin such as "2024-03-01 08:00" and a unit: "seconds",
// "minutes", "hours", "days" or "years" of 365.25 days. Either may be empty, which
// Times reports if it meets a date.
func NewClock(origin, unit string) (Clock, error) {
	if err := datafile.Choice("time_unit", unit, "seconds", "minutes", "hours", "days", "years"); err != nil {
		return Clock{}, err
	}
	seconds := map[string]float64{"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 365.25 * 86400}
	c := Clock{text: strings.TrimSpace(origin), unit: seconds[unit]}
	if origin == "" {
		return c, nil
	}
	var ok bool
	if c.origin, ok = parseDate(c.text); ok && c.origin.order != "" {
		if c.midnight, ok = c.origin.unix(""); ok {
			return c, nil
		}
	}
	return Clock{}, datafile.Fault(0, "origin = "+datafile.Quote(origin)+" is not a date with the year first", `write it as origin = "2024-03-01 08:00"`)
}

// IsDates reports whether a column holds dates or times of day, and so is read by
// Times and not by Numbers.
func (t *Table) IsDates(col int) bool {
	return col >= 0 && col < len(t.columns) && t.columns[col].sources[0].isDates()
}

func (s *source) isDates() bool {
	first := s.firstCell()
	return isDate(s.dateText(first)) || isClock(first)
}

// dateText spells out a date written as a number in a column named as one of dates:
// 20240301, or a spreadsheet's count of days from 1954 to 2064.
func (s *source) dateText(cell string) string {
	if !s.dated {
		return cell
	}
	if _, digits, rest := leadingInt(cell); digits == 8 && (cell[:2] == "19" || cell[:2] == "20") {
		return cell[:4] + "-" + cell[4:6] + "-" + cell[6:8] + rest
	}
	if days, ok := s.mark.Parse(cell); ok && days >= 20_000 && days <= 60_000 {
		return serialText(days, dateStyle, false)
	}
	return cell
}

// dateNotes tells how a column's first date is understood, where that is not plain.
func (s *source) dateNotes() (notes []string) {
	cell := s.firstCell()
	text := s.dateText(cell)
	if text != cell {
		notes = append(notes, fmt.Sprintf("column %s holds numbers, read as dates: %s is %s", datafile.Quote(s.name), datafile.Quote(cell), text))
	}
	if d, ok := parseDate(text); ok && d.zoned {
		notes = append(notes, fmt.Sprintf("column %s states its time zone (%s); an origin without a zone is read in that one", datafile.Quote(s.name), datafile.Quote(cell)))
	}
	return notes
}

// Times returns a column's dates as t, with NaN for a missing one. Where the date and
// the time of day have a column each, either gives the two together. A time of day
// with no date lies on the day of the origin.
func (t *Table) Times(col int, c Clock) ([]float64, error) {
	return gather(t, col, func(s *source) ([]float64, error) {
		if s.stamp != nil {
			s = s.stamp
		}
		if c.text == "" || c.unit == 0 {
			return nil, s.fault(0, "is a date or time, which needs an origin and a unit to become t",
				`set origin to the moment when t = 0, as in origin = "2024-03-01 08:00", and time_unit = "seconds", "minutes", "hours", "days" or "years"`)
		}
		if isClock(s.firstCell()) {
			return s.clockTimes(c)
		}
		return s.dateTimes(c)
	})
}

func (s *source) clockTimes(c Clock) ([]float64, error) {
	times := make([]float64, len(s.lines))
	previous := 0.0
	for i := range times {
		times[i] = math.NaN()
		if s.isMissing(s.cell(i)) {
			continue
		}
		seconds, rest, ok := parseClock(s.cell(i))
		if !ok || rest != "" {
			return nil, s.fault(i, "is not a time like those above it", "write it as 13:45 or 13:45:30")
		}
		if seconds < previous-12*3600 {
			return nil, s.fault(i, "seems to lie on the next day, but the table has no dates", "add a column of dates, or let the hours run past 24")
		}
		previous, times[i] = seconds, (seconds-c.origin.seconds)/c.unit
	}
	return times, nil
}

// dateTimes reads the column in every order of day, month and year that is allowed.
// All the orders that fit every row must agree.
func (s *source) dateTimes(c Clock) ([]float64, error) {
	orders := []string{"dmy", "mdy", "ymd"}
	if s.options.DateOrder != "" {
		orders = []string{s.options.DateOrder}
	}
	var times []float64
	var fitting string
	var failure error
	furthest := -1
	for _, order := range orders {
		candidate, open, err := s.timesInOrder(c, order)
		switch {
		case err != nil && len(candidate) > furthest:
			furthest, failure = len(candidate), err
		case err != nil:
		case !open:
			return candidate, nil
		case times == nil:
			times, fitting = candidate, order
		default:
			for i, t := range times {
				if t != candidate[i] && !math.IsNaN(t) {
					return nil, s.fault(i, "is ambiguous: no date in the column shows the order of day, month and year",
						fmt.Sprintf("set date_order = %q or date_order = %q", fitting, order))
				}
			}
		}
	}
	if times == nil {
		return nil, failure
	}
	return times, nil
}

// timesInOrder also reports whether any date left its order open. On an error it
// returns the times before the faulty row.
func (s *source) timesInOrder(c Clock, order string) (times []float64, open bool, err error) {
	times = make([]float64, 0, len(s.lines))
	offset, zoned := c.origin.offset, c.origin.zoned
	for i := range s.lines {
		cell := s.cell(i)
		if s.isMissing(cell) {
			times = append(times, math.NaN())
			continue
		}
		d, ok := parseDate(s.dateText(cell))
		if !ok {
			return times, open, s.fault(i, "is not a date", fmt.Sprintf("write it as 2024-03-01 13:45, or set missing = [%s] to skip such rows", datafile.Quote(cell)))
		}
		open = open || d.order == ""
		midnight, ok := d.unix(order)
		switch {
		case !ok && d.order != "":
			return times, open, s.fault(i, "is not in the calendar", "correct the cell")
		case !ok:
			return times, open, s.fault(i, fmt.Sprintf("is not a date in the order %q, and one order must fit the whole column", order), "correct the cell or change date_order")
		case !d.zoned:
			d.offset = offset
		case !zoned:
			offset, zoned = d.offset, true
		case d.offset != offset && !c.origin.zoned:
			return times, open, s.fault(i, "is in another time zone than the dates above it, and origin has none", `add the zone to the origin, as in origin = "2024-03-01 08:00 -07:00"`)
		}
		whole := midnight - c.midnight - int64(d.offset-offset)
		times = append(times, (float64(whole)+(d.seconds-c.origin.seconds))/c.unit)
	}
	return times, open, nil
}
