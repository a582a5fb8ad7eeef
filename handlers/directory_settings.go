package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/directorypage"
)

// directoryEditor holds what was posted, or else the settings in force.
func (s *server) directoryEditor(r *http.Request) (directorypage.Editor, error) {
	status, err := s.publisher.Status(r.Context())
	shown := directory.Settings{BaseDN: s.door.Snapshot().Catalog().BaseDN().String()}
	if r.Method == http.MethodPost {
		shown = directorypage.SettingsOf(r.PostForm)
	} else if status.Settings != nil {
		shown = *status.Settings
	}
	return directorypage.Editor{Status: status, Form: ui.Form{Values: directorypage.ValuesOf(shown)}, PasswordUnsaved: shown.Password != ""}, err
}

func (s *server) showDirectorySettings(w http.ResponseWriter, r *http.Request) error {
	editor, err := s.directoryEditor(r)
	if err != nil {
		return err
	}
	return s.render(w, r, directorypage.Settings(editor))
}

func (s *server) saveDirectorySettings(w http.ResponseWriter, r *http.Request) error {
	editor, err := s.directoryEditor(r)
	if err != nil {
		return err
	}
	if editor.Form.Err = s.publisher.Configure(r.Context(), actor(r), directorypage.SettingsOf(r.PostForm)); editor.Form.Err != nil {
		return s.refuse(w, r, editor.Form.Err, directorypage.Settings(editor))
	}
	return s.done(w, r, directorypage.StatusURL, "Saved.")
}

func (s *server) testDirectorySettings(w http.ResponseWriter, r *http.Request) error {
	editor, err := s.directoryEditor(r)
	if err != nil {
		return err
	}
	var typed *directory.Settings
	if !editor.Fixed {
		typed = new(directorypage.SettingsOf(r.PostForm))
	}
	if editor.Findings, editor.Form.Err = s.publisher.Check(r.Context(), typed); editor.Form.Err != nil {
		return s.refuse(w, r, editor.Form.Err, directorypage.Settings(editor))
	}
	return s.render(w, r, directorypage.Settings(editor))
}

func (s *server) deleteDirectorySettings(w http.ResponseWriter, r *http.Request) error {
	if err := s.publisher.Disconnect(r.Context(), actor(r)); err != nil {
		return err
	}
	return s.done(w, r, directorypage.StatusURL, "Publishing has stopped.")
}
