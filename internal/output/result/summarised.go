package result

import (
	"math"
	"slices"
	"strconv"
)

// Shortened rounds a value to a ten-thousandth of its sd or finer, which halves the text of a large field.
func Shortened(value, sd float64) Number {
	const ofSD = 5
	digits := ofSD + math.Ceil(math.Log10(max(math.Abs(value)/sd, 1)))
	if !(digits < 17) {
		return Number(value)
	}
	var text [32]byte
	short, _ := strconv.ParseFloat(string(strconv.AppendFloat(text[:0], value, 'e', int(digits)-1, 64)), 64)
	return Number(short)
}

// Entry returns that for value i in one of the unknown's lists, or NaN if there is none.
func (u *Unknown) Entry(list []Number, i int) Number {
	found := true
	if u.Watched != nil && len(list) == len(u.Watched) {
		i, found = slices.BinarySearch(u.Watched, i)
	}
	if !found || i >= len(list) {
		return Number(math.NaN())
	}
	return list[i]
}

// Interval returns the ends of each value's 90% interval. For a summarised field they are a normal distribution's.
func (u *Unknown) Interval() (lower, upper []Number) {
	if u.Watched == nil {
		return u.Q05, u.Q95
	}
	const reach = 1.6448536269514722
	for i, mean := range u.Mean {
		lower, upper = append(lower, mean-reach*u.SD[i]), append(upper, mean+reach*u.SD[i])
	}
	return lower, upper
}
