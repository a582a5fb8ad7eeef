package handlers

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/rbac/impact"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/auditpage"
)

// undoers may change some of the model. Each undo is then judged like any change of theirs.
var undoers = roles(account.Administrator, account.Officer, account.Helpdesk)

func (s *server) revisionRoutes() []route {
	return append(s.revisionAPIRoutes(),
		get("/revisions", reviewers, s.compareRevisions),
		get("/revisions/{n}", reviewers, s.showRevision),
		get("/revisions/{n}/undo", undoers, s.showUndo),
		post("/revisions/{n}/undo", undoers, s.undo),
	)
}

func (s *server) showRevision(w http.ResponseWriter, r *http.Request) error {
	entry, err := s.door.Store().EntryOf(r.Context(), pathNumber(r, "n"))
	if err != nil {
		return err
	}
	return s.renderEntry(w, r, entry)
}

// revisionNamed reads a revision's number, a time or a date. A date is its start, or for "to" its end.
func (s *server) revisionNamed(ctx context.Context, field, text string) (int64, error) {
	snapshot := s.door.Snapshot()
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		if n < 1 || n > snapshot.Revision() {
			return 0, model.Invalidf(field, "there is no revision %d; they run from 1 to %d", n, snapshot.Revision())
		}
		return n, nil
	}
	start, err := model.ParseTime(text, snapshot.Catalog().Zone())
	if err != nil {
		return 0, model.Invalidf(field, "%.40q is neither a revision nor a time; write 12, 2031-06-30 or 2031-06-30T17:00", text)
	}
	at := start
	if end, _ := model.ParseEnd(text, snapshot.Catalog().Zone()); end.After(start) {
		if field == "to" {
			at = end
		}
		at = at.Add(-time.Second) // a change at midnight belongs to the day that it starts
	}
	n, err := s.door.Store().RevisionAt(ctx, at)
	return max(n, 1), err
}

// comparedStates returns two states of the model. Left out, to is the present and from the revision before to.
func (s *server) comparedStates(ctx context.Context, fromText, toText string) (from, to *rbac.Snapshot, err error) {
	if err := s.door.Refresh(ctx); err != nil {
		return nil, nil, err
	}
	last := s.door.Snapshot().Revision()
	if toText = strings.TrimSpace(toText); toText != "" {
		if last, err = s.revisionNamed(ctx, "to", toText); err != nil {
			return nil, nil, err
		}
	}
	first := max(last-1, 1)
	if fromText = strings.TrimSpace(fromText); fromText != "" {
		if first, err = s.revisionNamed(ctx, "from", fromText); err != nil {
			return nil, nil, err
		}
	}
	if from, err = s.door.At(ctx, first); err == nil {
		to, err = s.door.At(ctx, last)
	}
	return from, to, err
}

func (s *server) compareRevisions(w http.ResponseWriter, r *http.Request) error {
	ctx, st := r.Context(), s.door.Store()
	page := auditpage.Comparison{Form: ui.Form{Values: r.Form}, Paging: ui.PagingOf(r.Form), Exists: s.exists()}
	from, to, err := s.comparedStates(ctx, r.Form.Get("from"), r.Form.Get("to"))
	if page.Form.Err = err; err != nil {
		return s.refuse(w, r, err, auditpage.Compare(page))
	}
	if page.From, err = st.EntryOf(ctx, from.Revision()); err != nil {
		return err
	}
	if page.To, err = st.EntryOf(ctx, to.Revision()); err != nil {
		return err
	}
	if r.Form.Get("from") == "" && r.Form.Get("to") == "" {
		if page.Recent, _, err = st.Audit(ctx, store.AuditQuery{ChangesOnly: true, Limit: 10}); err != nil {
			return err
		}
		return s.render(w, r, auditpage.Compare(page))
	}
	diffs := admin.Compare(from, to)
	page.Summary, page.Kinds = (&admin.Plan{Diffs: diffs}).Summary(), kindsOf(diffs)
	if kind := model.Kind(r.Form.Get("kind")); kind != "" {
		diffs = slices.DeleteFunc(diffs, func(d model.Diff) bool { return d.Item().Kind() != kind })
	} else if page.Paging.Number == 1 && diffs != nil {
		page.Impact = impact.Between(from, to, s.door.Now())
	}
	page.Diffs = ui.PageOf(&page.Paging, diffs)
	return s.render(w, r, auditpage.Compare(page))
}

func kindsOf(diffs []model.Diff) map[model.Kind]int {
	counts := map[model.Kind]int{}
	for _, diff := range diffs {
		counts[diff.Item().Kind()]++
	}
	return counts
}
