package handlers

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/draft"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/draftpage"
)

// drafting is what a visit has to do with a draft.
type drafting struct {
	// draft is set on the routes that are drafted, while the account works in one.
	draft *draft.State
	// stepped is set once the request's change has gone into it.
	stepped bool
}

// workedIn returns the draft that whoever is signed in works in, or nil.
func (s *server) workedIn(r *http.Request) (*draft.Draft, error) {
	if a := visitOf(r).account; administrators.admits(a) {
		return s.drafts.WorkedIn(r.Context(), a.ID)
	}
	return nil, nil
}

// drafted has a handler show and change the draft that the account works in, if
// there is one. No other route ever sees a draft's model.
func (s *server) drafted(handler handlerFunc) handlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		d, err := s.workedIn(r)
		if d != nil {
			visitOf(r).draft, err = s.drafts.Open(r.Context(), d.ID)
		}
		if err != nil {
			return err
		}
		return handler(w, r)
	}
}

// viewed returns the model that a request is about: a draft's, or the committed one.
func (s *server) viewed(r *http.Request) *rbac.Snapshot {
	if d := visitOf(r).draft; d != nil {
		return d.Model
	}
	return s.door.Snapshot()
}

func (s *server) draftBanner(r *http.Request) (*ui.DraftBanner, error) {
	d, err := s.workedIn(r)
	if d == nil || strings.HasPrefix(r.URL.Path, draftpage.DraftsPath) {
		return nil, err
	}
	return &ui.DraftBanner{Name: d.Name, URL: draftpage.DraftURL(d.ID), Steps: d.StepCount, Shown: visitOf(r).draft != nil}, nil
}

// planStep returns what a change does to a draft's model, if the caller may make it.
func (s *server) planStep(r *http.Request, d *draft.State, change model.Change) (*admin.Plan, error) {
	permit, err := s.permit(r)
	if err != nil {
		return nil, err
	}
	plan, err := admin.NewPlan(d.Model, signed(r, change), s.door.Now())
	if err != nil {
		return nil, err
	}
	return plan, permit.Check(plan, s.door.Now())
}

func (s *server) addStep(r *http.Request, d *draft.State, change model.Change) (*admin.Plan, error) {
	plan, err := s.planStep(r, d, change)
	if err == nil {
		err = s.drafts.Add(r.Context(), d, signed(r, change), plan)
	}
	if err != nil {
		return nil, err
	}
	visitOf(r).stepped = len(plan.Diffs) > 0
	return plan, nil
}

// addToChosenDraft puts a change that was planned on the committed model into the
// draft that a preview's form names, and has the account work on in it.
func (s *server) addToChosenDraft(w http.ResponseWriter, r *http.Request, change model.Change, plan *admin.Plan) (err error) {
	ctx, a := r.Context(), visitOf(r).account
	if !administrators.admits(a) {
		return model.Errorf(model.Forbidden, "only an administrator can work in a draft")
	}
	id, _ := strconv.ParseInt(r.PostForm.Get(draftpage.DraftInput), 10, 64) // anything else asks for a new one
	isNew := id == 0
	if isNew {
		name := cmp.Or(strings.TrimSpace(r.PostForm.Get(draftpage.DraftNameInput)), "Draft of "+model.FormatTime(s.door.Now(), plan.Before.Catalog().Zone()))
		if id, err = s.drafts.Create(ctx, actor(r), name); err != nil {
			return err
		}
	}
	d, err := s.drafts.Open(ctx, id)
	if err != nil {
		return err
	}
	if err := s.drafts.Add(ctx, d, signed(r, change), plan); err != nil {
		if isNew {
			return cmp.Or(s.drafts.Discard(ctx, actor(r), d.Draft), err)
		}
		return err
	}
	if err := s.drafts.Enter(ctx, a.ID, id); err != nil {
		return err
	}
	return s.done(w, r, draftpage.DraftURL(id), "Added to the draft. Further changes to definitions go into it too, until you leave it.")
}
