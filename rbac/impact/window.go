package impact

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/rolewright/rolewright/model"
)

// window is a schedule, with the zone on whose clock it is read.
type window struct {
	*model.Schedule
	zone *time.Location
}

// during returns the literal that a schedule is open, which is nil for no
// schedule. It also reports whether that can still come true.
func (c *comparison) during(s *side, schedule model.Key) (while *literal, ever bool) {
	if schedule == 0 {
		return nil, true
	}
	while, known := s.schedules[schedule]
	if item, exists := s.catalog.Get(schedule).(*model.Schedule); !known && exists {
		w := &window{item, s.catalog.Zone()}
		if item.Timezone != "" {
			w.zone, _ = model.LoadZone(item.Timezone) // a snapshot holds only tidy items
		}
		nameless := *item
		nameless.ID, nameless.Timezone = "", w.zone.String()
		meaning, _ := json.Marshal(nameless) // plain data
		while = c.literals.of(string(meaning), literal{text: "during(" + strconv.Quote(item.ID) + ")", window: w})
		if !everTogether(while, while, c.now) {
			while = nil
		}
		s.schedules[schedule] = while
	}
	return while, while != nil
}

// calendarCycle is the number of days after which dates fall on the same weekdays again.
const calendarCycle = 28*365 + 7

// everTogether reports whether two literals of schedules are both true at some
// time from now on. It looks at each moment at which either may turn.
func everTogether(a, b *literal, now time.Time) bool {
	both := func(t time.Time) bool {
		return !t.Before(now) && a.window.Covers(t, a.window.zone) != a.negated && b.window.Covers(t, b.window.zone) != b.negated
	}
	days := calendarCycle
	if a.window.weekly() && b.window.weekly() && a.window.zone == b.window.zone {
		days = 15
	}
	for _, from := range []time.Time{now, a.window.Start, a.window.End, b.window.Start, b.window.End} {
		if from.Before(now) {
			continue
		}
		if both(from) {
			return true
		}
		for day := range days {
			for _, w := range [...]*window{a.window, b.window} {
				if opens, closes := w.turns(from, day); both(opens) || both(closes) {
					return true
				}
			}
		}
	}
	return false
}

func (w *window) weekly() bool {
	return w.DaysOfMonth == nil && w.Months == nil && w.For.Years == 0 && w.For.Months == 0
}

// turns returns the times of day at which openings start and end, on a day counted from some time.
func (w *window) turns(from time.Time, day int) (opens, closes time.Time) {
	start, end := w.Hours()
	if !w.For.IsZero() {
		end = start + w.For.Clock
	}
	year, month, first := from.In(w.zone).Date()
	at := func(clock time.Duration) time.Time {
		return time.Date(year, month, first+day, 0, 0, int(clock%(24*time.Hour)/time.Second), 0, w.zone)
	}
	return at(start), at(end)
}
