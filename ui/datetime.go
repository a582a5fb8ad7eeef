package ui

import (
	"net/url"
	"strings"
	"time"
)

// Beside its date, a DateTime has a time of day, and the stored time with its
// offset. That tells apart the two hours that read alike when clocks go back.
const (
	timeSuffix  = "_time"
	exactSuffix = "_exact"
)

// SetDateTime fills the inputs of a DateTime.
func SetDateTime(values url.Values, name string, t time.Time, zone *time.Location) {
	switch t = t.In(zone); {
	case t.IsZero():
	case t.Year() > 9999: // the end of 9999-12-31, which is a common way to say "never"
		values.Set(name, "9999-12-31")
	default:
		values.Set(name, t.Format(time.DateOnly))
		values.Set(name+timeSuffix, clockText(t))
		values.Set(name+exactSuffix, t.Format(time.RFC3339))
	}
}

// DateTimeText joins the inputs of a DateTime for model.ParseTime or
// model.ParseEnd. With no time of day it is a bare date.
func DateTimeText(values url.Values, name string) string {
	date, clock, exact := values.Get(name), values.Get(name+timeSuffix), values.Get(name+exactSuffix)
	stored, err := time.Parse(time.RFC3339, exact)
	switch {
	case clock == "":
		return date
	case err == nil && date == stored.Format(time.DateOnly) && clock == clockText(stored):
		return exact
	case date == "" && err == nil && clock == clockText(stored):
		return "" // clearing the date is enough to clear the whole
	}
	return date + "T" + clock
}

func clockText(t time.Time) string { return strings.TrimSuffix(t.Format(time.TimeOnly), ":00") }
