package model

import (
	"fmt"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // one binary must not depend on the machine's zone files
)

var zones sync.Map // name → *time.Location

// LoadZone returns the IANA time zone of that name. The empty name is UTC.
func LoadZone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" { // "Local" would differ from one decision point to the next
		return nil, fmt.Errorf("%q is not a time zone; use a name such as Europe/London or UTC", name)
	}
	zones.Store(name, zone)
	return zone, nil
}

var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04",
}

// ParseTime reads an RFC 3339 time. One without an offset is in zone, and a
// bare date is its midnight there. Empty text gives the zero time.
func ParseTime(s string, zone *time.Location) (time.Time, error) {
	return parseTime(s, zone, 0)
}

// ParseEnd is ParseTime for the end of a period: a bare date includes that whole day.
func ParseEnd(s string, zone *time.Location) (time.Time, error) {
	return parseTime(s, zone, 1)
}

func parseTime(s string, zone *time.Location, extraDays int) (time.Time, error) {
	if s = strings.TrimSpace(s); s == "" {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.DateOnly, s)
	if err == nil {
		t = startOfDay(t.AddDate(0, 0, extraDays), zone)
	}
	for _, layout := range timeLayouts {
		if err != nil {
			t, err = time.ParseInLocation(layout, strings.ToUpper(strings.Replace(s, " ", "T", 1)), zone)
		}
	}
	// The zero time means "no bound", so no text may produce it.
	if err != nil || t.Year() < 1900 {
		return time.Time{}, fmt.Errorf("%q is not a time; write 2031-06-30, 2031-06-30T17:00 or 2031-06-30T17:00:00Z", s)
	}
	if last := time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC); t.After(last) {
		return last, nil // 9999-12-31 is a common way to say "never"
	}
	return t.UTC(), nil
}

// startOfDay allows for zones whose clocks skip midnight.
func startOfDay(date time.Time, zone *time.Location) time.Time {
	t := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone)
	if t.Day() != date.Day() {
		_, t = t.ZoneBounds()
	}
	return t
}

// FormatTime writes t for people, in zone: "30 Jun 2031 17:00 BST".
func FormatTime(t time.Time, zone *time.Location) string {
	if t = t.In(zone); t.Second() != 0 {
		return t.Format("2 Jan 2006 15:04:05 MST")
	}
	return t.Format("2 Jan 2006 15:04 MST")
}

// Period runs from Start up to, but not including, End. A zero bound is open.
type Period struct{ Start, End time.Time }

// Covers reports whether t lies in the period.
func (p Period) Covers(t time.Time) bool {
	return (p.Start.IsZero() || !t.Before(p.Start)) && (p.End.IsZero() || t.Before(p.End))
}

// HasEnded reports whether the period's end is at or before t.
func (p Period) HasEnded(t time.Time) bool { return !p.End.IsZero() && !p.End.After(t) }

// Intersect returns the time that two periods share, if there is any.
func (p Period) Intersect(q Period) (shared Period, ok bool) {
	if p.Start.IsZero() || q.Start.After(p.Start) {
		p.Start = q.Start
	}
	if p.End.IsZero() || !q.End.IsZero() && q.End.Before(p.End) {
		p.End = q.End
	}
	return p, p.End.IsZero() || p.End.After(p.Start)
}
