package ui

import (
	"context"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// Capital starts a text with a capital letter.
func Capital(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return text
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// TimeText writes a time in the policy's zone.
func TimeText(ctx context.Context, t time.Time) string { return model.FormatTime(t, FrameOf(ctx).Zone) }

// relative writes how far t is from now, in its largest whole unit.
func relative(t, now time.Time) string {
	const day = 24 * time.Hour
	units := []struct {
		from, length time.Duration
		name         string
	}{
		{730 * day, 365 * day, "year"}, {60 * day, 30 * day, "month"}, {2 * day, day, "day"},
		{time.Hour, time.Hour, "hour"}, {time.Minute, time.Minute, "minute"},
	}
	gap := t.Sub(now).Abs()
	for _, unit := range units {
		if gap < unit.from {
			continue
		}
		amount := phrase.Count(int(gap/unit.length), unit.name, unit.name+"s")
		if t.After(now) {
			return "in " + amount
		}
		return amount + " ago"
	}
	if t.After(now) {
		return "in under a minute"
	}
	return "just now"
}
