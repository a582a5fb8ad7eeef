package handlers

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
)

// itemAPI serves the items of one kind.
type itemAPI struct {
	*server
	kind model.Kind
}

// addressQuery is part of the query of every route about one item.
type addressQuery struct {
	By string `json:"by" enum:"name,key" default:"name" doc:"Whether the path holds the item's id or name, percent-encoded, or its key. An exception has only a key."`
}

func (s *server) itemAPIRoutes() (routes []route) {
	for _, kind := range model.Kinds() {
		for _, rt := range (itemAPI{s, kind}).kindRoutes() {
			rt.operation.kind = kind
			routes = append(routes, rt)
		}
	}
	return routes
}

// removersOf returns for whom a token may delete the items of a kind. An officer
// ends a role to mend a violation, as in the report.
func removersOf(kind model.Kind) rule {
	if kind == model.KindAssignment {
		return roles(account.Administrator, account.Helpdesk, account.Officer)
	}
	return editorsOf(kind)
}

func (h itemAPI) listPath() string { return apiRoot + ui.ListURL(h.kind) }

func (h itemAPI) kindRoutes() []route {
	s, readers, editors := h.server, readersOf(h.kind).reading(), editorsOf(h.kind).writing()
	one, what := h.listPath()+"/{id}", "one "+h.kind.Noun()
	if h.kind == model.KindPolicy {
		one, what = h.listPath(), "the policy's settings"
	}
	editing := func(method, summary string) route {
		return apiCall(s, method, one, editors, summary, h.edit).heeds("If-Match").sets("ETag").limit(itemFormLimit)
	}
	put := editing(http.MethodPut, "Replace "+what)
	routes := []route{
		apiGet(s, one, readers, "Read "+what, h.read).sets("ETag"), put,
		editing(http.MethodPatch, "Change some fields of "+what).
			describe("A JSON merge patch (RFC 7396): null empties a field, and objects are merged. A new id or name renames it wherever it is used."),
	}
	if h.kind == model.KindPolicy {
		return routes
	}
	put.answers(http.StatusOK, http.StatusCreated).sets("ETag", "Location").
		describe("Fields left out are emptied, except the id or name. If nothing has the name in the path, it is added.")
	return append(routes, h.listRoute(readers),
		apiCall(s, http.MethodPost, h.listPath(), editors, "Add "+what, h.create).answers(http.StatusCreated, http.StatusOK).
			sets("ETag", "Location").limit(itemFormLimit).describe("A dry run answers 200."),
		apiCall(s, http.MethodDelete, one, removersOf(h.kind).writing(), "Delete "+what, h.delete).heeds("If-Match").
			describe("While other items depend on it, the answer is 409 with the code in_use and a problem for each."),
	)
}

// findItem returns the item of a kind that has a name, or a key.
func findItem(snapshot *rbac.Snapshot, kind model.Kind, text string, byKey bool) (model.Item, error) {
	keyed := snapshot.Get(keyFromText(text))
	if keyed != nil && keyed.Kind() != kind {
		keyed = nil
	}
	switch {
	case kind == model.KindPolicy:
		return snapshot.Catalog().Policy, nil
	case (byKey || kind == model.KindException) && keyed == nil:
		return nil, model.Errorf(model.NotFound, "no %s has the key %q", kind.Noun(), text)
	case byKey || kind == model.KindException:
		return keyed, nil
	case kind == model.KindUser && snapshot.User(text) != nil:
		return snapshot.User(text), nil
	case kind == model.KindAssignment && snapshot.AssignmentByID(text) != nil:
		return snapshot.AssignmentByID(text), nil
	}
	item, err := snapshot.Catalog().Find(kind, text)
	if model.FaultOf(err) == model.NotFound && keyed != nil {
		// Ids may be numbers too, so a guess could delete the wrong item.
		return nil, model.Errorf(model.NotFound, "no %s is called %q; for the one with that key, add ?by=key", kind.Noun(), text)
	}
	return item, err
}

// addressedItem returns the item that the {id} of the path is about.
func addressedItem[T model.Item](snapshot *rbac.Snapshot, r *http.Request, q addressQuery) (item T, err error) {
	found, err := findItem(snapshot, item.Kind(), pathText(r, "id"), q.By == "key")
	if err != nil {
		return item, err
	}
	return found.(T), nil
}

func (h itemAPI) addressed(snapshot *rbac.Snapshot, r *http.Request, q addressQuery) (model.Item, error) {
	return findItem(snapshot, h.kind, pathText(r, "id"), q.By == "key")
}

// location returns the address of an item.
func (h itemAPI) location(catalog *model.Catalog, item model.Item) string {
	name := item.Ident()
	if h.kind == model.KindRole {
		name = catalog.Label(item)
	}
	if strings.Trim(name, ".") == "" { // clients resolve . and .. before they send them
		return h.listPath() + "/" + strconv.FormatInt(int64(item.Stored().Key), 10) + "?by=key"
	}
	return h.listPath() + "/" + url.PathEscape(name)
}

func (h itemAPI) read(r *http.Request, q addressQuery) (apiItem, error) {
	item, err := h.addressed(h.door.Snapshot(), r, q)
	if err == nil {
		replyTo(r).header.Set("ETag", etagOf(item))
	}
	return apiItem{item}, err
}

// etagOf holds the key too, since one change can give two items each other's names.
func etagOf(item model.Item) string {
	return fmt.Sprintf(`"%d-%d"`, item.Stored().Key, item.Stored().Revision)
}

// checkIfMatch reports whether the request depends on the item as it is, which may be nil.
func checkIfMatch(r *http.Request, item model.Item) (conditional bool, err error) {
	tags := r.Header.Values("If-Match")
	switch {
	case tags == nil:
		return false, nil
	case item == nil:
		return true, httpError(http.StatusPreconditionFailed, "If-Match needs an item that is there; it may have been deleted or renamed")
	case !matchesETag(tags, etagOf(item)):
		return true, httpError(http.StatusPreconditionFailed, "it has changed since it had that ETag, so nothing was saved; read it again")
	}
	return true, nil
}
