package permis

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

const day = 24 * time.Hour

// weekdays is a set of days, Sunday first.
type weekdays [7]bool

// onWeekdays holds when the variable falls on one of the days in a zone. It is
// the only TimePeriod in a term; Time constants say all the other parts.
func onWeekdays(variable operand, days weekdays, zone string) *term {
	if days == (weekdays{}) {
		return regardless(variable, false) // CEL would answer "in []" without reading the variable
	}
	mask := ""
	for _, on := range days {
		mask += map[bool]string{false: "0", true: "1"}[on]
	}
	return test("EQ", variable, constant(typePeriod, strings.TrimSpace("DaysOfWeek="+mask+" "+zone)))
}

// weekdays returns the arguments of a term that onWeekdays made.
func (t *term) weekdays() (days weekdays, zone string, ok bool) {
	if t.op != "EQ" || t.operands[1].kind != typePeriod {
		return days, "", false
	}
	mask, zone, _ := strings.Cut(strings.TrimPrefix(t.operands[1].text, "DaysOfWeek="), " ")
	for i := range days {
		days[i] = mask[i] == '1'
	}
	return days, zone, true
}

// fieldIn holds when one field of the variable has one of the values.
func fieldIn(variable operand, field int, values []int, zone string) *term {
	choices := make([]*term, len(values))
	for i, value := range values {
		m := moment{wildcards, zone}
		m.fields[field] = value
		choices[i] = compareTime("EQ", variable, m)
	}
	return or(choices...)
}

var (
	periodParts = map[string]*regexp.Regexp{
		"Start":        periodBound,
		"End":          periodBound,
		"MonthsOfYear": regexp.MustCompile(`^[01]{12}$`),
		"DaysOfMonth":  regexp.MustCompile(`^[01]{31}$`),
		"DaysOfWeek":   regexp.MustCompile(`^[01]{7}$`),
		"TimeOfDay":    regexp.MustCompile(`^T(?:[01]\d|2[0-3])[0-5]\d[0-5]\d/T(?:(?:[01]\d|2[0-3])[0-5]\d[0-5]\d|240000)$`),
		"LocalOrUTC":   regexp.MustCompile(`^(?:UTC|local)$`),
	}
	periodBound = regexp.MustCompile(`^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d)?$`)
)

// period is a TimePeriod constant: its values by the names of their parts.
type period map[string]string

func parsePeriod(s string) (period, error) {
	p := period{}
	for _, item := range strings.Fields(s) {
		part, value, _ := strings.Cut(item, "=")
		switch pattern := periodParts[part]; {
		case pattern == nil:
			return nil, fmt.Errorf("a time period is made of Part=value items, where a part is Start, End, "+
				"MonthsOfYear, DaysOfMonth, DaysOfWeek, TimeOfDay or LocalOrUTC; %q is none", item)
		case p[part] != "":
			return nil, fmt.Errorf("the time period gives %s twice", part)
		case !pattern.MatchString(value):
			return nil, fmt.Errorf("%q is not a value for %s in a time period", value, part)
		}
		p[part] = value
	}
	if len(p) == 0 {
		return nil, fmt.Errorf("the time period %q has no parts", s)
	}
	return p, nil
}

// holds returns the condition that a variable, read in zone, lies in the period.
func (p period) holds(variable operand, zone string) (*term, error) {
	var parts []*term
	for _, part := range []string{"Start", "End"} {
		if p[part] == "" {
			continue
		}
		first, after, err := boundOf(p[part])
		switch {
		case err != nil:
			return nil, fmt.Errorf("%q is not a date for %s in a time period", p[part], part)
		case part == "Start":
			parts = append(parts, compareTime("GE", variable, momentAt(first, zone)))
		case after.Year() <= highest[year]:
			parts = append(parts, compareTime("LT", variable, momentAt(after, zone)))
		}
	}
	for field, mask := range []string{month: p["MonthsOfYear"], dayOfMonth: p["DaysOfMonth"]} {
		if mask != "" {
			parts = append(parts, fieldIn(variable, field, marked(mask), zone))
		}
	}
	if p["DaysOfWeek"] != "" {
		var days weekdays
		for _, position := range marked(p["DaysOfWeek"]) {
			days[position-1] = true
		}
		parts = append(parts, onWeekdays(variable, days, zone))
	}
	if from, to, given := strings.Cut(p["TimeOfDay"], "/"); given {
		parts = append(parts, betweenHours(variable, clockOf(from), clockOf(to), zone))
	}
	whole := and(parts...)
	if whole == always || whole == never {
		return regardless(variable, whole == always), nil
	}
	return whole, nil
}

// regardless comes to outcome at any time, but still fails if the variable is not one.
func regardless(variable operand, outcome bool) *term {
	switch {
	case variable == clock:
		return truth(outcome)
	case outcome:
		return test("EQ", variable, variable)
	}
	return test("GT", variable, variable)
}

// boundOf returns the first second that a Start or End spans, and the one after its last.
func boundOf(s string) (first, after time.Time, err error) {
	switch yearAndMonth, wholeMonth := strings.CutSuffix(s, "-00"); {
	case wholeMonth:
		first, err = time.Parse("2006-01", yearAndMonth)
		after = first.AddDate(0, 1, 0)
	case len(s) == len(time.DateOnly):
		first, err = time.Parse(time.DateOnly, s)
		after = first.Add(day)
	default:
		first, err = time.Parse("2006-01-02T15:04:05", s)
		after = first.Add(time.Second)
	}
	if err == nil && first.Year() < lowest[year] {
		err = fmt.Errorf("there is no year %d", first.Year())
	}
	return first, after, err
}

// marked lists the positions of the ones in a mask, from 1.
func marked(mask string) []int {
	var positions []int
	for i, digit := range mask {
		if digit == '1' {
			positions = append(positions, i+1)
		}
	}
	return positions
}

// clockOf takes a Thhmmss that is known to be well formed.
func clockOf(s string) time.Duration {
	d, _ := time.ParseDuration(s[1:3] + "h" + s[3:5] + "m" + s[5:7] + "s")
	return d
}

// betweenHours holds from one time of day up to another, which may be 24 hours.
// An end before the start wraps past midnight.
func betweenHours(variable operand, from, to time.Duration, zone string) *term {
	started, unfinished := truth(from == 0), truth(to == day)
	if from != 0 {
		started = compareTime("GE", variable, timeOfDay(from, zone))
	}
	if to != 0 && to != day {
		unfinished = compareTime("LT", variable, timeOfDay(to, zone))
	}
	if to < from {
		return or(started, unfinished)
	}
	return and(started, unfinished)
}
