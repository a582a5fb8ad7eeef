package handlers

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/sessions"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/ui"
)

const (
	flashCookie = "rolewright_flash"
	// Browsers keep 4 KB in a cookie, and the encoding nearly doubles what goes in.
	maxFlashes, maxFlashBytes = 4, 420
)

// newFlashStore keeps messages in a sealed cookie, so that showing one writes
// nothing to the database. The key need not outlive the process.
func newFlashStore() sessions.Store {
	keys := make([]byte, 64)
	rand.Read(keys)
	return sessions.NewCookieStore(keys[:32], keys[32:])
}

func (s *server) flashSession(r *http.Request) *sessions.Session {
	session, _ := s.flashes.New(r, flashCookie) // a cookie from before a restart reads as an empty one
	session.Options = cookieOptions(r)
	return session
}

// flash adds a message to the next page that is drawn, in this request or the one it leads to.
func (s *server) flash(w http.ResponseWriter, r *http.Request, tone ui.Tone, text string) {
	v := visitOf(r)
	v.flashes = append(v.flashes, ui.Flash{Tone: tone, Text: text})
	session := s.flashSession(r)
	clear(session.Values)
	for _, flash := range v.flashes[:min(len(v.flashes), maxFlashes)] {
		if len(flash.Text) > maxFlashBytes {
			flash.Text = strings.ToValidUTF8(flash.Text[:maxFlashBytes], "") + "…"
		}
		session.AddFlash(string(flash.Tone) + " " + flash.Text)
	}
	if more := len(v.flashes) - maxFlashes; more > 0 {
		session.AddFlash(string(ui.Warn) + " And " + phrase.Count(more, "more warning", "more warnings") + ".")
	}
	s.saveFlashes(w, r, session)
}

// takeFlashes returns the waiting messages and forgets them.
func (s *server) takeFlashes(w http.ResponseWriter, r *http.Request) []ui.Flash {
	if r.Header.Get("Sec-Fetch-Dest") == "empty" {
		return nil // a script's request would swallow what is meant for a page
	}
	session := s.flashSession(r)
	var flashes []ui.Flash
	for _, value := range session.Flashes() {
		text, _ := value.(string)
		tone, text, _ := strings.Cut(text, " ")
		flashes = append(flashes, ui.Flash{Tone: ui.Tone(tone), Text: text})
	}
	if flashes = append(flashes, visitOf(r).flashes...); len(flashes) > 0 {
		session.Options.MaxAge = -1
		s.saveFlashes(w, r, session)
	}
	return flashes
}

func (s *server) saveFlashes(w http.ResponseWriter, r *http.Request, session *sessions.Session) {
	header := w.Header()
	header["Set-Cookie"] = slices.DeleteFunc(header["Set-Cookie"], func(line string) bool { return strings.HasPrefix(line, flashCookie+"=") })
	if err := session.Save(r, w); err != nil {
		s.log.Error("a message for the next page was lost", "error", err)
	}
}
