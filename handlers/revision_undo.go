package handlers

import (
	"database/sql"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/auditpage"
)

// undoAttempts is how often an undo is worked out while other changes keep getting in first.
const undoAttempts = 4

// mostHints bounds the later changes, and the requests, that an undo's page lists.
const mostHints = 8

// entryToUndo returns the entry of the path's revision. Whoever may not read the trail gets only their own.
func (s *server) entryToUndo(r *http.Request) (store.Entry, error) {
	entry, err := s.door.Store().EntryOf(r.Context(), pathNumber(r, "n"))
	if who := caller(r); err == nil && who != nil && !reviewers.admits(who) && entry.Actor != who.Name && entry.Actor != actor(r) {
		return entry, model.Errorf(model.Forbidden, "your console role, %s, may undo only your own changes", who.Role)
	}
	return entry, err
}

// undoChange returns the change that takes a revision back. It is good only for
// the model as it stands, so that a second click cannot undo twice.
func (s *server) undoChange(r *http.Request, revision int64, reason string) (model.Change, error) {
	if err := s.door.Refresh(r.Context()); err != nil {
		return model.Change{}, err
	}
	base := s.door.Snapshot().Revision()
	undos, err := s.door.Store().Undos(r.Context())
	if err != nil {
		return model.Change{}, err
	} else if by := undos.By(revision); by != 0 {
		return model.Change{}, model.Errorf(model.Conflict, "revision %d has already been undone, by revision %d", revision, by)
	}
	change, err := s.door.Undo(r.Context(), revision)
	change.Base, change.Reason = base, store.UndoReason(revision, strings.TrimSpace(reason))
	return change, err
}

// notingUndo refuses an undo that has nothing left to do, and marks the revision as undone.
func notingUndo(r *http.Request, revision int64) admin.Hook {
	return admin.Hook{
		Check: func(plan *admin.Plan) error {
			if len(plan.Diffs) == 0 {
				return model.Errorf(model.Conflict, "later changes have left nothing of revision %d to undo", revision)
			}
			return nil
		},
		Also: func(tx *sql.Tx, plan *admin.Plan) error {
			return store.NoteUndo(r.Context(), tx, plan.After.Revision(), revision)
		},
	}
}

// tryUndo hands an undo to commit, and works it out again if another change gets in between.
func (s *server) tryUndo(r *http.Request, revision int64, reason string, commit func(model.Change) error) error {
	for attempt := 1; ; attempt++ {
		change, err := s.undoChange(r, revision, reason)
		if err != nil {
			return err
		}
		err = commit(change)
		if model.FaultOf(err) != model.Conflict || attempt == undoAttempts || s.door.Snapshot().Revision() == change.Base {
			return err
		}
	}
}

// asConfirmed adds what the page has shown, and so needs no question of its own.
func asConfirmed(r *http.Request, change model.Change) model.Change {
	change.Cascade, change.AdoptAuthority = r.Form.Get("cascade") != "", true
	return change
}

func (s *server) showUndo(w http.ResponseWriter, r *http.Request) error {
	entry, err := s.entryToUndo(r)
	if err != nil {
		return err
	}
	return s.renderUndo(w, r, entry, nil)
}

// renderUndo shows what an undo would do now, or what stands in its way. Failure is why it was just refused, if it was.
func (s *server) renderUndo(w http.ResponseWriter, r *http.Request, entry store.Entry, failure error) (err error) {
	page := auditpage.Undoing{
		Entry: entry, Form: ui.Form{Values: r.PostForm, Err: failure}, Cascade: r.Form.Get("cascade") != "", Paging: ui.PagingOf(r.Form), Exists: s.exists(),
	}
	page.Obstacle = s.tryUndo(r, entry.Revision, "", func(change model.Change) (err error) {
		if page.Plan, err = s.plan(r, asConfirmed(r, change)); err == nil {
			return notingUndo(r, entry.Revision).Check(page.Plan)
		} else if model.FaultOf(err) == model.Unapproved {
			page.Requests = s.requestsFor(change)
		}
		return err
	})
	if page.Obstacle == nil {
		page.Diffs = ui.PageOf(&page.Paging, page.Plan.Diffs)
		if page.Impact, err = s.impactOf(r, page.Plan.Before, page.Plan.After); err != nil {
			return err
		}
	} else if model.FaultOf(page.Obstacle) == 0 {
		return page.Obstacle
	}
	if reviewers.admits(caller(r)) {
		if page.Later, page.LaterTotal, err = s.door.Store().Audit(r.Context(), store.AuditQuery{Following: entry.ID, Limit: mostHints}); err != nil {
			return err
		}
	}
	if failure != nil {
		return s.refuse(w, r, failure, auditpage.Undo(page))
	}
	return s.render(w, r, auditpage.Undo(page))
}

// requestsFor links to a request for each role of a change that needs approval.
func (s *server) requestsFor(change model.Change) (requests []ui.Action) {
	snapshot := s.door.Snapshot()
	for _, edit := range change.Edits {
		a, ok := edit.Item.(*model.Assignment)
		if !ok || edit.Op == model.Delete || len(requests) == mostHints {
			continue
		}
		if role, err := snapshot.Catalog().Find(model.KindRole, a.Role); err != nil || snapshot.NeedingApproval(role.Stored().Key) == nil {
			continue
		}
		pairs := []string{"user", a.User, "role", a.Role, "reason", change.Reason}
		if !a.Until.IsZero() {
			pairs = append(pairs, "until", a.Until.Format(time.RFC3339))
		}
		if a.From.After(s.door.Now()) {
			pairs = append(pairs, "from", a.From.Format(time.RFC3339))
		}
		requests = append(requests, ui.Action{Label: fmt.Sprintf("Ask for %s for %s", a.Role, a.User), URL: ui.URL("/requests/new", pairs...)})
	}
	return requests
}

func (s *server) undo(w http.ResponseWriter, r *http.Request) error {
	entry, err := s.entryToUndo(r)
	if err != nil {
		return err
	}
	var plan *admin.Plan
	err = s.tryUndo(r, entry.Revision, r.PostForm.Get("reason"), func(change model.Change) (err error) {
		plan, err = s.commit(r, asConfirmed(r, change), notingUndo(r, entry.Revision), s.asPreviewed(r, r.PostForm.Get("previewed")))
		return err
	})
	if err != nil {
		return s.renderUndo(w, r, entry, err)
	}
	next := auditpage.RevisionURL(plan.After.Revision())
	if !reviewers.admits(caller(r)) {
		next = "/"
	}
	return s.done(w, r, next, fmt.Sprintf("Revision %d is undone: you %s.", entry.Revision, plan.Summary()), plan.Warnings...)
}
