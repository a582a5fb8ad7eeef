package handlers

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// render answers with a page, or a part of one.
func (s *server) render(w http.ResponseWriter, r *http.Request, page templ.Component) error {
	return s.renderStatus(w, r, http.StatusOK, page)
}

func (s *server) renderStatus(w http.ResponseWriter, r *http.Request, status int, page templ.Component) error {
	v := visitOf(r)
	frame := &ui.Frame{
		URL: r.URL, Now: s.door.Now(), Zone: s.door.Snapshot().Catalog().Zone(), Flashes: s.takeFlashes(w, r),
		Allows: func(method, path string) bool { return s.ruleAt(method, path).admits(v.account) },
	}
	if v.account != nil {
		frame.Account = v.account.Name
	}
	var err error
	if frame.Draft, err = s.draftBanner(r); err != nil && status != http.StatusInternalServerError {
		return err
	}
	// Drawn whole before any is sent, so that a failure gives an error page and not half of this one.
	var html bytes.Buffer
	if err := page.Render(ui.WithFrame(r.Context(), frame), &html); err != nil {
		return fmt.Errorf("drawing the page: %w", err)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, err = html.WriteTo(w)
	return err
}

// showAgain answers with a form as it was sent: refused, or just to go on with if refusal is nil.
func (s *server) showAgain(w http.ResponseWriter, r *http.Request, refusal error, form templ.Component) error {
	if refusal == nil {
		return s.render(w, r, form)
	}
	return s.refuse(w, r, refusal, form)
}

// done ends a successful form: it leads to a page that shows the message and the warnings.
func (s *server) done(w http.ResponseWriter, r *http.Request, address, message string, warnings ...model.Problem) error {
	if visitOf(r).stepped {
		s.flash(w, r, ui.Info, "In the draft, and not yet in force: "+message)
	} else if message != "" {
		s.flash(w, r, ui.Good, message)
	}
	for _, warning := range warnings {
		text := warning.String()
		if warning.Kind != "" && warning.Origin.File == "" {
			text = ui.Capital(text) // it starts with the kind, and not with a name
		}
		s.flash(w, r, ui.Warn, text)
	}
	http.Redirect(w, r, address, http.StatusSeeOther)
	return nil
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the answer: %w", err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, err = w.Write(append(body, '\n'))
	return err
}

// attachment makes the response a file to save. Any name is safe.
func attachment(w http.ResponseWriter, filename, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": filename}))
}
