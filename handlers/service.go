package handlers

import (
	"errors"
	"io"
	"net/http"

	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/static"
)

func (s *server) serviceRoutes() []route {
	return []route{
		get("/healthz", public, healthy),
		get("/readyz", public, s.ready),
		get("/static/*", public, serveStatic),
		get("/favicon.ico", public, serveFavicon),
	}
}

func healthy(w http.ResponseWriter, _ *http.Request) error {
	_, err := io.WriteString(w, "ok\n")
	return err
}

// ready fails while the stored model cannot be read. A directory outage does
// not count, since it only delays publishing.
func (s *server) ready(w http.ResponseWriter, r *http.Request) error {
	_, err := store.Revision(r.Context(), s.door.Store().DB())
	if err := errors.Join(err, s.door.Behind()); err != nil {
		s.log.Error("the database cannot be read", "error", err)
		http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
		return nil
	}
	return healthy(w, r)
}

func serveStatic(w http.ResponseWriter, r *http.Request) error {
	static.Serve(w, r)
	return nil
}

// serveFavicon is for browsers that show something other than a page.
func serveFavicon(w http.ResponseWriter, r *http.Request) error {
	http.Redirect(w, r, static.URL("favicon.svg"), http.StatusFound)
	return nil
}
