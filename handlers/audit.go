package handlers

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/auditpage"
)

func (s *server) auditRoutes() []route {
	return slices.Concat(s.auditAPIRoutes(), s.revisionRoutes(), []route{
		get("/audit", reviewers, s.listAudit),
		get("/audit/{id}", reviewers, s.showAuditEntry),
		get("/audit/verify", reviewers, s.verifyAudit),
		get("/audit/checkpoint", reviewers, s.downloadCheckpoint),
	})
}

func auditQuery(form url.Values, zone *time.Location) (q store.AuditQuery, err error) {
	q = store.AuditQuery{Search: form.Get("q"), Actor: strings.TrimSpace(form.Get("actor")), Action: form.Get("action"), Named: strings.TrimSpace(form.Get("name"))}
	if q.Action == auditpage.ModelChanges {
		q.Action, q.ChangesOnly = "", true
	}
	if about := form.Get("about"); about != "" {
		key, err := strconv.ParseInt(about, 10, 64)
		if err != nil || key <= 0 {
			return q, model.Invalidf("about", "%q is not the key of an item", about)
		}
		q.About = model.Key(key)
	}
	if q.Period.Start, err = model.ParseTime(form.Get("from"), zone); err != nil {
		return q, model.Invalidf("from", "%v", err)
	}
	if q.Period.End, err = model.ParseEnd(form.Get("to"), zone); err != nil {
		return q, model.Invalidf("to", "%v", err)
	}
	return q, nil
}

func (s *server) listAudit(w http.ResponseWriter, r *http.Request) (err error) {
	st, snapshot := s.door.Store(), s.door.Snapshot()
	list := auditpage.Listing{Paging: ui.PagingOf(r.Form)}
	if list.Actions, err = st.AuditActions(r.Context()); err != nil {
		return err
	}
	q, err := auditQuery(r.Form, snapshot.Catalog().Zone())
	if list.Err = err; err != nil {
		return s.refuse(w, r, err, auditpage.List(list))
	}
	if wantsTable(r) {
		return s.exportAudit(w, r, q)
	}
	if list.Unsigned = checkpoint.Blocked(r.Context(), st); list.Unsigned != nil && model.FaultOf(list.Unsigned) == 0 {
		return list.Unsigned
	}
	if list.Undos, err = st.Undos(r.Context()); err != nil {
		return err
	}
	q.Offset, q.Limit = list.Paging.Offset(), list.Paging.Size
	if list.Entries, list.Paging.Total, err = st.Audit(r.Context(), q); err != nil {
		return err
	}
	if item := snapshot.Get(q.About); item != nil {
		list.About = &ui.Crumb{Label: "the " + item.Kind().Noun() + " “" + snapshot.Catalog().Label(item) + "”", URL: ui.URLOf(item)}
	} else if q.About != 0 {
		kind, label, err := st.LastLabel(r.Context(), q.About)
		if err != nil {
			return err
		} else if kind == "" {
			return model.Errorf(model.NotFound, "no item ever had the key %d", q.About)
		}
		list.About = &ui.Crumb{Label: "the " + kind.Noun() + " “" + label + "”, which has been deleted"}
	}
	return s.render(w, r, auditpage.List(list))
}

func (s *server) showAuditEntry(w http.ResponseWriter, r *http.Request) error {
	entry, err := s.door.Store().Entry(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return err
	}
	return s.renderEntry(w, r, entry)
}

func (s *server) renderEntry(w http.ResponseWriter, r *http.Request, entry store.Entry) error {
	paging := ui.PagingOf(r.Form)
	paging.Total = entry.Items
	diffs, err := s.door.Store().Diffs(r.Context(), entry.ID, paging.Offset(), paging.Size)
	if err != nil {
		return err
	}
	undos, err := s.door.Store().Undos(r.Context())
	if err != nil {
		return err
	}
	return s.render(w, r, auditpage.Entry(entry, undos, diffs, paging, s.exists()))
}

// exists returns the test of whether an item of the past still has a page.
func (s *server) exists() func(model.Key) bool {
	snapshot := s.door.Snapshot()
	return func(key model.Key) bool { return snapshot.Get(key) != nil }
}
