package permis

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

// The fields of a moment.
const (
	year = iota
	month
	dayOfMonth
	hour
	minute
	second
)

// wildcard is a field that matches anything.
const wildcard = -1

var (
	lowest    = [6]int{1, 1, 1, 0, 0, 0}
	highest   = [6]int{9999, 12, 31, 23, 59, 59}
	wildcards = [6]int{wildcard, wildcard, wildcard, wildcard, wildcard, wildcard}
)

// moment is a Time constant: a reading of the wall clock, with wildcards.
type moment struct {
	fields [6]int
	// zone is empty for UTC, and else an offset such as +01:00 or an IANA name.
	zone string
}

var (
	momentPattern = regexp.MustCompile(
		`^(\d{4}|\*)(?:-(\d\d?|\*)(?:-(\d\d?|\*)(?:T(\d\d?|\*)(?::(\d\d?|\*)(?::(\d\d?|\*))?)?)?)?)?((?:[-+]| ?[A-Z]).*)?$`)
	offsetPattern = regexp.MustCompile(`^(?:GMT|UTC)?([-+])(\d\d?)(?::?([0-5]\d))?$`)
)

func parseMoment(s string) (moment, error) {
	match := momentPattern.FindStringSubmatch(s)
	// Without a time of day, "2011-06-28-05" is more likely a slip than an offset.
	if match == nil || match[hour+1] == "" && strings.HasPrefix(match[7], "-") {
		return moment{}, fmt.Errorf("%q is not a time; write ccyy-mm-ddThh:mm:ss, such as 2031-06-30T17:00:00", s)
	}
	m := moment{fields: lowest}
	for i, digits := range match[1:7] {
		if digits == "*" {
			m.fields[i] = wildcard
		} else if digits != "" {
			m.fields[i], _ = strconv.Atoi(digits) // the pattern has vouched for it
		}
	}
	if !m.exists() {
		return m, fmt.Errorf("%q is not a time that any calendar or clock shows", s)
	}
	var err error
	if m.zone, err = parseZone(strings.TrimSpace(match[7])); err != nil {
		return m, fmt.Errorf("%q is not a time: %w", s, err)
	}
	return m, nil
}

func parseZone(s string) (string, error) {
	if slices.Contains([]string{"", "Z", "UTC", "GMT", "Etc/UTC"}, s) {
		return "", nil
	}
	if match := offsetPattern.FindStringSubmatch(s); match != nil {
		hours, _ := strconv.Atoi(match[2])
		minutes, _ := strconv.Atoi(match[3]) // zero if left off
		if hours+minutes == 0 {
			return "", nil
		}
		if hours <= 14 {
			return fmt.Sprintf("%s%02d:%02d", match[1], hours, minutes), nil
		}
	}
	_, err := model.LoadZone(s)
	return s, err
}

// location takes a zone that parseZone gave.
func location(zone string) *time.Location {
	if t, err := time.Parse("-07:00", zone); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(zone, offset)
	}
	named, _ := model.LoadZone(zone)
	return named
}

// momentAt returns the wall clock of t, as read in the given zone.
func momentAt(t time.Time, zone string) moment {
	return moment{[6]int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()}, zone}
}

func timeOfDay(sinceMidnight time.Duration, zone string) moment {
	m := momentAt(time.Time{}.Add(sinceMidnight), zone)
	copy(m.fields[:hour], wildcards[:])
	return m
}

// stated lists the fields that are not wildcards.
func (m moment) stated() []int {
	var stated []int
	for i, value := range m.fields {
		if value != wildcard {
			stated = append(stated, i)
		}
	}
	return stated
}

func (m moment) exists() bool {
	sample := [6]int{2000, 1, 1} // a leap year and a long month
	for _, i := range m.stated() {
		if sample[i] = m.fields[i]; sample[i] < lowest[i] || sample[i] > highest[i] {
			return false
		}
	}
	return moment{fields: sample}.in(time.UTC).Day() == sample[dayOfMonth]
}

func (m moment) in(zone *time.Location) time.Time {
	f := m.fields
	return time.Date(f[year], time.Month(f[month]), f[dayOfMonth], f[hour], f[minute], f[second], 0, zone)
}

// instant returns the one time at which the clock shows m. There is none with a
// wildcard, or in the hour that a change of the clocks skips or repeats.
func (m moment) instant() (t time.Time, ok bool) {
	if len(m.stated()) < len(m.fields) {
		return t, false
	}
	t = m.in(location(m.zone))
	_, offset := t.Zone()
	for _, nearby := range []time.Time{t.Add(-day), t.Add(day)} {
		_, other := nearby.Zone()
		twin := t.Add(time.Duration(offset-other) * time.Second)
		if other != offset && momentAt(twin, m.zone) == m {
			return t.UTC(), false
		}
	}
	return t.UTC(), momentAt(t, m.zone) == m && t.UTC().Year() >= lowest[year] && t.UTC().Year() <= highest[year]
}

func (m moment) String() string {
	var b strings.Builder
	for i, value := range m.fields {
		b.WriteString([]string{"", "-", "-", "T", ":", ":"}[i])
		switch {
		case value == wildcard:
			b.WriteByte('*')
		case i == year:
			fmt.Fprintf(&b, "%04d", value)
		default:
			fmt.Fprintf(&b, "%02d", value)
		}
	}
	if m.zone != "" && m.zone[0] != '+' && m.zone[0] != '-' {
		b.WriteByte(' ')
	}
	return b.String() + m.zone
}

func compareTime(op string, variable operand, m moment) *term {
	return test(op, variable, constant(typeTime, m.String()))
}

// moment returns the constant of a term that compareTime made.
func (t *term) moment() (m moment, ok bool) {
	if mirrored[t.op] == "" || t.operands[1].source != fromConstant || t.operands[1].kind != typeTime {
		return m, false
	}
	m, err := parseMoment(t.operands[1].text)
	return m, err == nil
}
