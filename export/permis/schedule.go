package permis

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

// during returns the condition that the clock is in a schedule, or why PERMIS cannot say it.
func during(s *model.Schedule, policyZone string) (*term, error) {
	zone, err := parseZone(cmp.Or(s.Timezone, policyZone))
	if err != nil {
		return nil, err
	}
	opens, closes := s.Hours()
	if !s.For.IsZero() {
		if s.For.Years+s.For.Months > 0 || s.For.Days > 1 || time.Duration(s.For.Days)*day+s.For.Clock > day {
			return nil, errors.New("its openings last longer than a day")
		}
		closes = opens + time.Duration(s.For.Days)*day + s.For.Clock
	}
	if closes > day && len(s.Months)+len(s.DaysOfMonth) > 0 {
		return nil, errors.New("it runs past midnight from certain dates, and PERMIS cannot look back at the day before")
	}
	var parts []*term
	if !s.Start.IsZero() {
		parts = append(parts, compareTime("GE", clock, momentAt(s.Start, "")))
	}
	if !s.End.IsZero() {
		parts = append(parts, compareTime("LT", clock, momentAt(s.End, "")))
	}
	for field, values := range [][]int{month: s.Months, dayOfMonth: s.DaysOfMonth} {
		if len(values) > 0 {
			parts = append(parts, fieldIn(clock, field, values, zone))
		}
	}
	var days weekdays
	for i := range days {
		days[i] = len(s.Days) == 0 || slices.Contains(s.Days, strings.ToLower(time.Weekday(i).String()[:3]))
	}
	hours, err := weekly(clock, days, opens, min(closes, day), zone)
	if err != nil {
		return nil, err
	}
	pastMidnight, err := weekly(clock, days.shifted(1), 0, closes-day, zone)
	if err != nil {
		return nil, err
	}
	return and(append(parts, or(hours, pastMidnight))...), nil
}

func (w weekdays) shifted(by int) (shifted weekdays) {
	for i, on := range w {
		shifted[(i+by+7)%7] = on
	}
	return shifted
}

// weekly holds between two times of day on certain weekdays, on the wall clock of a zone.
//
// Only a TimePeriod knows weekdays, and it cannot name a zone. So the hours are
// read in the zone and the weekday in UTC, over the stretch of UTC into which
// those hours can fall. While that is no longer than a day, it tells the
// weekdays apart.
func weekly(variable operand, days weekdays, from, to time.Duration, zone string) (*term, error) {
	if to <= from {
		return never, nil
	}
	hours := betweenHours(variable, from, to, zone)
	if variable == clock && !slices.Contains(days[:], false) {
		return hours, nil
	}
	least, most := offsets(zone)
	first, last := from-most, to-least
	switch {
	case most-least > day/2:
		return nil, errors.New("its time zone has crossed the date line, and PERMIS reads weekdays in UTC")
	case last-first > day:
		// Neither half can fail, since each is short enough.
		morning, _ := weekly(variable, days, from, day/2, zone)
		afternoon, _ := weekly(variable, days, day/2, to, zone)
		return or(morning, afternoon), nil
	case first < 0:
		days, first, last = days.shifted(-1), first+day, last+day
	case first >= day:
		days, first, last = days.shifted(1), first-day, last-day
	}
	if last <= day {
		return and(onWeekdays(variable, days, ""), hours), nil
	}
	return and(or(
		and(onWeekdays(variable, days, ""), betweenHours(variable, first, day, "")),
		and(onWeekdays(variable, days.shifted(1), ""), betweenHours(variable, 0, last-day, "")),
	), hours), nil
}

// offsets returns the least and the most that a zone is ahead of UTC from 2000 to 2099.
func offsets(zone string) (least, most time.Duration) {
	least, most = day, -day
	for t := time.Date(2000, 1, 1, 0, 0, 0, 0, location(zone)); t.Year() < 2100; t = t.Add(14 * day) {
		_, seconds := t.Zone()
		least, most = min(least, time.Duration(seconds)*time.Second), max(most, time.Duration(seconds)*time.Second)
	}
	return least, most
}
