package table

import (
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// joinDateAndTime returns a column "datetime" made of a column of bare dates, a column
// of times of day, and a zone that follows it. It returns nil if the table has no
// such pair, or has that name already.
func joinDateAndTime(sources []*source) *source {
	var day, clock, zone *source
	for i, s := range sources {
		first := s.firstCell()
		d, ok := parseDate(s.dateText(first))
		switch {
		case slug(s.name) == "datetime":
			// USGS time series keep the zone in the next column.
			if ok && d.timed && !d.zoned && i+1 < len(sources) && sources[i+1].name == "tz_cd" {
				local, codes := s.cell, sources[i+1].cell
				s.cell = func(row int) string { return strings.TrimSpace(local(row) + " " + codes(row)) }
			}
			return nil
		case ok && (!d.timed || d.seconds == 0) && clock == nil:
			day = s
		case ok && !d.timed && day == nil:
			day = s
		case isClock(first) && clock == nil && !strings.Contains(slug(s.name), "elapsed"):
			clock = s
			if i+1 < len(sources) {
				zone = sources[i+1]
			}
		}
	}
	if day == nil || clock == nil {
		return nil
	}
	if zone != nil && !strings.Contains(slug(zone.name), "tz") && strings.ReplaceAll(slug(zone.name), "_", "") != "timezone" {
		zone = nil
	}
	stamp := &source{path: day.path, name: "datetime", lines: day.lines, options: day.options, mark: datafile.Point}
	stamp.cell = func(row int) string {
		text, hour := day.dateText(day.cell(row)), clock.cell(row)
		if day.isMissing(text) || (clock.isMissing(hour) && zone == nil) {
			return ""
		}
		if clock.isMissing(hour) {
			return text // the USGS leaves out the time of older measurements
		}
		text = strings.TrimSuffix(strings.TrimSuffix(text, " 00:00:00"), " 00:00") + " " + hour
		if zone != nil {
			text = strings.TrimSpace(text + " " + zone.cell(row))
		}
		return text
	}
	day.stamp, clock.stamp = stamp, stamp
	return stamp
}

// unjoinedTime warns of a column "time" of numbers beside bare dates, since 0800 or
// 0.25 may be meant as a time of day.
func unjoinedTime(sources []*source) []string {
	dated, number := false, ""
	for _, s := range sources {
		first := s.firstCell()
		if d, ok := parseDate(s.dateText(first)); ok && !d.timed {
			dated = true
		} else if slug(s.name) == "time" && datafile.IsNumber(first) {
			number = first
		}
	}
	if !dated || number == "" {
		return nil
	}
	return []string{`column "time" holds numbers such as ` + datafile.Quote(number) + ", which are not joined to the dates; write times of day as 08:00"}
}
