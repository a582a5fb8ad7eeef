package handlers

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/directorypage"
)

// driftPatience lets the comparison of a small directory finish before its page is drawn.
const driftPatience = time.Second

func (s *server) directoryRoutes() []route {
	if s.publisher == nil {
		return nil
	}
	return []route{
		get("/directory", operators, s.showDirectory),
		post("/directory/retry", administrators, s.retryDirectory),
		get("/directory/drift", operators, s.showDrift),
		post("/directory/drift", administrators, s.findDrift),
		post("/directory/drift/repair", administrators, s.repairDrift),
		get("/directory/settings", administrators, s.showDirectorySettings),
		post("/directory/settings", administrators, s.saveDirectorySettings),
		post("/directory/settings/test", administrators, s.testDirectorySettings),
		post("/directory/settings/delete", administrators, s.deleteDirectorySettings),
		get("/directory/rolewright.schema", operators, schemaFile("rolewright.schema", directory.SchemaConf())),
		get("/directory/rolewright.ldif", operators, schemaFile("rolewright.ldif", directory.SchemaLDIF())),
	}
}

func (s *server) showDirectory(w http.ResponseWriter, r *http.Request) error {
	status, err := s.publisher.Status(r.Context())
	if err != nil {
		return err
	}
	paging := ui.PagingOf(r.URL.Query())
	paging.Total = status.Pending + status.Failed + status.Outside
	entries, err := s.publisher.Entries(r.Context(), paging.Offset(), paging.Size)
	if err != nil {
		return err
	}
	return s.render(w, r, directorypage.Status(directorypage.Overview{
		Status: status, Entries: entries, Paging: paging,
		EmbeddedURL: s.embeddedDirectory, BaseDN: s.door.Snapshot().Catalog().BaseDN().String(),
	}))
}

func (s *server) retryDirectory(w http.ResponseWriter, r *http.Request) error {
	if err := s.publisher.Retry(r.Context()); err != nil {
		return err
	}
	return s.done(w, r, directorypage.StatusURL, "Trying again.")
}

func (s *server) showDrift(w http.ResponseWriter, r *http.Request) error {
	status, err := s.publisher.Status(r.Context())
	if err != nil {
		return err
	}
	drift, paging := s.publisher.Drift(), ui.PagingOf(r.URL.Query())
	var page []directory.Difference
	if drift != nil {
		page = ui.PageOf(&paging, drift.Differences)
	}
	return s.render(w, r, directorypage.Drift(status.Settings != nil, drift, page, paging))
}

func (s *server) findDrift(w http.ResponseWriter, r *http.Request) error {
	if err := s.searchForDrift(r.Context()); err != nil {
		return err
	}
	return s.done(w, r, directorypage.DriftURL, "")
}

// searchForDrift starts a comparison, and waits a little for it.
func (s *server) searchForDrift(ctx context.Context) error {
	finished, err := s.publisher.FindDrift(ctx)
	if err != nil {
		return err
	}
	select {
	case <-finished:
	case <-time.After(driftPatience):
	}
	return nil
}

func (s *server) repairDrift(w http.ResponseWriter, r *http.Request) error {
	queued, err := s.publisher.Repair(r.Context(), actor(r))
	if err != nil {
		return err
	}
	return s.done(w, r, directorypage.StatusURL, "Queued "+phrase.Count(queued, "entry", "entries")+" for repair.")
}

func schemaFile(name, text string) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, _ *http.Request) error {
		attachment(w, name, "text/plain; charset=utf-8")
		_, err := io.WriteString(w, text)
		return err
	}
}

func (s *server) directoryConcerns(ctx context.Context) ([]ui.Concern, error) {
	if s.publisher == nil {
		return nil, nil
	}
	status, err := s.publisher.Status(ctx)
	if err != nil {
		return nil, err
	}
	var concerns []ui.Concern
	raise := func(tone ui.Tone, title, detail string) {
		concerns = append(concerns, ui.Concern{Tone: tone, Title: title, Detail: detail, URL: directorypage.StatusURL})
	}
	if status.Trouble != "" {
		raise(ui.Bad, "Nothing can be published to the directory", directorypage.Sentence(status.Trouble)+" Changes are kept until it is back.")
	}
	if status.Failed > 0 {
		raise(ui.Bad, phrase.Count(status.Failed, "entry", "entries")+" could not be published", "The directory refused. Rolewright keeps trying.")
	}
	if status.Outside > 0 {
		raise(ui.Warn, phrase.Count(status.Outside, "holder is", "holders are")+" outside the directory's base",
			"Their certificates cannot be published below "+status.Settings.BaseDN+".")
	}
	return concerns, nil
}
