// Package ui holds the console's layout and shared components. Pages are in
// its sub-packages. None of it is a stable API.
package ui

import (
	"context"
	"net/http"
	"net/url"
	"time"
)

// Frame is what every component may know about the request that it is drawn for.
type Frame struct {
	// Account is the name of whoever is signed in, if anybody is.
	Account string
	URL     *url.URL
	Now     time.Time
	// Zone is the policy's time zone.
	Zone    *time.Location
	Flashes []Flash
	// Draft is set while the account works in one.
	Draft *DraftBanner
	// Allows reports whether the account may make a request.
	Allows func(method, path string) bool
}

// DraftBanner names the draft that an account works in.
type DraftBanner struct {
	Name, URL string
	Steps     int
	// Shown is set on the pages that show and change the draft's model, and not today's.
	Shown bool
}

// Flash is a message carried over from the request before.
type Flash struct {
	Tone Tone
	Text string
}

// Tone is the meaning of a colour.
type Tone string

// The tones.
const (
	Neutral Tone = "neutral"
	Info    Tone = "info"
	Good    Tone = "good"
	Warn    Tone = "warn"
	Bad     Tone = "bad"
)

type frameKey struct{}

// WithFrame returns the context in which to render components.
func WithFrame(ctx context.Context, frame *Frame) context.Context {
	return context.WithValue(ctx, frameKey{}, frame)
}

// FrameOf returns the context's frame, or one that allows nothing.
func FrameOf(ctx context.Context) *Frame {
	if frame, ok := ctx.Value(frameKey{}).(*Frame); ok {
		return frame
	}
	return &Frame{URL: &url.URL{Path: "/"}, Zone: time.UTC, Allows: func(string, string) bool { return false }}
}

// May reports whether the account may open an address of the console. It asks
// the route table, so what a page offers cannot drift from what is enforced.
func May(ctx context.Context, address string) bool { return allows(ctx, http.MethodGet, address) }

// MayPost is May for sending a form.
func MayPost(ctx context.Context, address string) bool { return allows(ctx, http.MethodPost, address) }

func allows(ctx context.Context, method, address string) bool {
	frame := FrameOf(ctx)
	u, err := frame.URL.Parse(address)
	return err == nil && frame.Allows(method, u.Path)
}

// Concern is something that needs attention, for the home page.
type Concern struct {
	Tone               Tone
	Title, Detail, URL string
	// Examples link the first few cases.
	Examples []Crumb
}
