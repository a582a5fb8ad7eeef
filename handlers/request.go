package handlers

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
)

// actor names, for the audit trail, whoever is making a request.
func actor(r *http.Request) string {
	switch v := visitOf(r); {
	case v.token != nil:
		return v.token.Actor()
	case v.account != nil:
		return v.account.Name
	}
	return "somebody"
}

// record puts in the audit trail something that the caller did, other than change the model.
func (s *server) record(r *http.Request, action, summary string) error {
	return s.door.Store().Record(r.Context(), store.Event{At: s.door.Now(), Actor: actor(r), Action: action, Summary: summary})
}

// pathText returns a part of the path, unescaped. The router works on the
// escaped path only when that differs, as it does for a name with a slash.
func pathText(r *http.Request, name string) string {
	text := chi.URLParam(r, name)
	if unescaped, err := url.PathUnescape(text); err == nil && r.URL.RawPath != "" {
		return unescaped
	}
	return text
}

// pathNumber returns a part of the path as a number, or zero, which nothing has.
func pathNumber(r *http.Request, name string) int64 {
	n, err := strconv.ParseInt(pathText(r, name), 10, 64)
	if err != nil || n < 0 {
		return 0
	}
	return n
}

// pathKey returns the {key} of the path, or zero.
func pathKey(r *http.Request) model.Key { return model.Key(pathNumber(r, "key")) }

// pathItem returns the item of type T that has the {key} of the path.
func pathItem[T model.Item](snapshot *rbac.Snapshot, r *http.Request) (T, error) {
	item, ok := snapshot.Get(pathKey(r)).(T)
	if !ok {
		return item, model.Errorf(model.NotFound, "there is nothing at this address; it may have been deleted")
	}
	return item, nil
}

func clientAddress(r *http.Request) string { return visitOf(r).front.Client(r) }

func overHTTPS(r *http.Request) bool { return visitOf(r).front.HTTPS(r) }

// origin returns what to put before a path to make a link that works from outside.
func origin(r *http.Request) string { return visitOf(r).front.Origin(r) }

// pathOf returns an address of the console without its query and fragment.
func pathOf(address string) string {
	if end := strings.IndexAny(address, "?#"); end >= 0 {
		return address[:end]
	}
	return address
}
