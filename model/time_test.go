package model_test

import (
	"testing"
	"time"

	"github.com/rolewright/rolewright/model"
)

func zone(t *testing.T, name string) *time.Location {
	t.Helper()
	location, err := model.LoadZone(name)
	if err != nil {
		t.Fatal(err)
	}
	return location
}

func TestTimesAreReadInThePolicysZone(t *testing.T) {
	for _, c := range []struct{ zone, text, start, end string }{
		{"Europe/London", "2031-06-30", "2031-06-29T23:00:00Z", "2031-06-30T23:00:00Z"},
		{"Europe/London", "2031-06-30 17:00", "2031-06-30T16:00:00Z", "2031-06-30T16:00:00Z"},
		{"Europe/London", "2031-06-30T17:00:00+02:00", "2031-06-30T15:00:00Z", "2031-06-30T15:00:00Z"},
		{"America/Sao_Paulo", "2018-11-04", "2018-11-04T03:00:00Z", "2018-11-05T02:00:00Z"}, // a day with no midnight
		{"UTC", "9999-12-31", "9999-12-31T00:00:00Z", "9999-12-31T23:59:59Z"},
	} {
		start, errStart := model.ParseTime(c.text, zone(t, c.zone))
		end, errEnd := model.ParseEnd(c.text, zone(t, c.zone))
		if errStart != nil || errEnd != nil || start.Format(time.RFC3339) != c.start || end.Format(time.RFC3339) != c.end {
			t.Errorf("%s: got %v (%v) and %v (%v)", c.text, start, errStart, end, errEnd)
		}
	}
	for _, bad := range []string{"01/02/2031", "2031-02-30", "0001-01-01T00:00:00Z", "soon"} {
		if _, err := model.ParseTime(bad, time.UTC); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

func TestSchedulesFollowTheWallClock(t *testing.T) {
	fridayNight := model.Schedule{Days: []string{"Friday"}, From: "22:00", To: "6:00"}
	office := model.Schedule{From: "09:00", To: "17:00"}
	monthEnd := model.Schedule{DaysOfMonth: []int{30}, Months: []int{9}, From: "12:00", For: model.Duration{Days: 3}, Timezone: "Asia/Tokyo"}
	for _, c := range []struct {
		schedule model.Schedule
		at       string
		want     bool
	}{
		{fridayNight, "2031-09-19T21:00:00Z", true}, {fridayNight, "2031-09-19T20:59:59Z", false},
		{fridayNight, "2031-09-20T04:59:59Z", true}, {fridayNight, "2031-09-20T05:00:00Z", false},
		{fridayNight, "2031-09-19T01:00:00Z", false},
		{office, "2031-10-25T08:30:00Z", true}, {office, "2031-10-26T08:30:00Z", false},
		{monthEnd, "2031-10-03T02:59:59Z", true}, {monthEnd, "2031-10-03T03:00:00Z", false}, {monthEnd, "2031-08-30T12:00:00Z", false},
	} {
		c.schedule.ID = "s"
		at, _ := model.ParseTime(c.at, time.UTC)
		if problems := model.Tidy(&c.schedule); problems != nil || c.schedule.Covers(at, zone(t, "Europe/London")) != c.want {
			t.Errorf("%+v at %s: want %v (%v)", c.schedule, c.at, c.want, problems)
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]string{"p1y2m": "P1Y2M", "P2W": "P14D", "PT90M": "PT1H30M", "P0D": "", "1 year": "", "P-1D": ""} {
		if d, err := model.ParseDuration(text); d.String() != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %s, %v", text, d, err)
		}
	}
}
