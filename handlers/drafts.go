package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/draft"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/draftpage"
)

func (s *server) draftRoutes() []route {
	return append(s.draftAPIRoutes(),
		get("/drafts", operators, s.listDrafts),
		post("/drafts", administrators, s.startDraft),
		post("/drafts/leave", administrators, s.leaveDraft),
		get("/drafts/{id}", operators, s.showDraft),
		get("/drafts/{id}/people", operators, s.downloadDraftPeople),
		post("/drafts/{id}/enter", administrators, s.enterDraft),
		post("/drafts/{id}/rename", administrators, s.renameDraft),
		post("/drafts/{id}/steps/{step}/remove", administrators, s.removeDraftStep),
		post("/drafts/{id}/apply", administrators, s.applyDraft),
		post("/drafts/{id}/discard", administrators, s.discardDraft),
	)
}

func (s *server) listDrafts(w http.ResponseWriter, r *http.Request) error {
	return s.showDrafts(w, r, nil)
}

func (s *server) showDrafts(w http.ResponseWriter, r *http.Request, refusal error) error {
	drafts, err := s.drafts.List(r.Context())
	if err != nil {
		return err
	}
	current, err := s.workedIn(r)
	if err != nil {
		return err
	}
	return s.showAgain(w, r, refusal, draftpage.Drafts(drafts, current, ui.Form{Values: r.PostForm, Err: refusal}))
}

func (s *server) startDraft(w http.ResponseWriter, r *http.Request) error {
	id, err := s.drafts.Create(r.Context(), actor(r), r.PostForm.Get("name"))
	if err != nil {
		return s.showDrafts(w, r, err)
	}
	if err := s.drafts.Enter(r.Context(), caller(r).ID, id); err != nil {
		return err
	}
	return s.done(w, r, draftpage.DraftURL(id), "Started the draft. Changes to definitions go into it until you leave it.")
}

func (s *server) enterDraft(w http.ResponseWriter, r *http.Request) error {
	id := pathNumber(r, "id")
	if err := s.drafts.Enter(r.Context(), caller(r).ID, id); err != nil {
		return err
	}
	return s.done(w, r, cmp.Or(askedBack(r), draftpage.DraftURL(id)), "")
}

func (s *server) leaveDraft(w http.ResponseWriter, r *http.Request) error {
	if err := s.drafts.Leave(r.Context(), caller(r).ID); err != nil {
		return err
	}
	return s.done(w, r, draftpage.DraftsPath, "You have left the draft, and it is kept. Your changes now take effect when you save them.")
}

// reviewDraft works out what applying the path's draft would do now.
func (s *server) reviewDraft(r *http.Request) (review draftpage.Review, err error) {
	if review.State, err = s.drafts.Open(r.Context(), pathNumber(r, "id")); err != nil {
		return review, err
	}
	change, err := review.Change()
	if err == nil {
		review.Plan, err = admin.NewPlan(review.Today, change, s.door.Now())
	}
	if model.FaultOf(err) != 0 {
		review.Obstacle = err
		return review, nil
	} else if err != nil {
		return review, err
	}
	if review.Impact, err = s.impactOf(r, review.Plan.Before, review.Plan.After); err == nil {
		review.Digest = fmt.Sprintf("%d-%s", review.Version, review.Impact.Digest())
	}
	return review, err
}

func (s *server) showDraft(w http.ResponseWriter, r *http.Request) error {
	return s.showDraftAgain(w, r, nil)
}

func (s *server) showDraftAgain(w http.ResponseWriter, r *http.Request, refusal error) error {
	review, err := s.reviewDraft(r)
	if err != nil {
		return err
	}
	current, err := s.workedIn(r)
	if err != nil {
		return err
	}
	return s.showAgain(w, r, refusal, draftpage.Draft(review, current != nil && current.ID == review.ID, ui.Form{Values: r.PostForm, Err: refusal}))
}

func (s *server) downloadDraftPeople(w http.ResponseWriter, r *http.Request) error {
	review, err := s.reviewDraft(r)
	if err := cmp.Or(err, review.Obstacle); err != nil {
		return err
	}
	return s.serveAffected(w, r, review.Impact)
}

func (s *server) renameDraft(w http.ResponseWriter, r *http.Request) error {
	id := pathNumber(r, "id")
	if err := s.drafts.Rename(r.Context(), id, r.PostForm.Get("name")); err != nil {
		return s.showDraftAgain(w, r, err)
	}
	return s.done(w, r, draftpage.DraftURL(id), "Renamed the draft.")
}

func (s *server) dropStep(r *http.Request) error {
	d, err := s.drafts.Get(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return err
	}
	return s.drafts.RemoveStep(r.Context(), d, pathNumber(r, "step"))
}

func (s *server) removeDraftStep(w http.ResponseWriter, r *http.Request) error {
	if err := s.dropStep(r); err != nil {
		return s.showDraftAgain(w, r, err)
	}
	return s.done(w, r, draftpage.DraftURL(pathNumber(r, "id")), "Removed the step.")
}

// commitDraft applies the path's draft, provided that its steps and its effect are those that were previewed.
func (s *server) commitDraft(r *http.Request, previewed, reason string) (*draft.State, *admin.Plan, error) {
	review, err := s.reviewDraft(r)
	if err != nil {
		return nil, nil, err
	}
	change, err := review.Change()
	if err != nil {
		return nil, nil, err
	}
	if reason = strings.TrimSpace(reason); reason != "" {
		change.Reason = reason + " (" + change.Reason + ")"
	}
	// What a rule refuses still goes to the door, which records that.
	unchanged := admin.Hook{Check: func(plan *admin.Plan) error {
		if review.Obstacle != nil || previewed != review.Digest {
			return errNotAsPreviewed
		}
		return s.stillAs(r, review.Plan, review.Impact.Digest()).Check(plan)
	}}
	plan, err := s.commit(r, change, unchanged, review.Spent(r.Context()))
	return review.State, plan, err
}

func (s *server) applyDraft(w http.ResponseWriter, r *http.Request) error {
	d, plan, err := s.commitDraft(r, r.PostForm.Get(draftpage.DigestInput), r.PostForm.Get("reason"))
	if err != nil {
		return s.showDraftAgain(w, r, err)
	}
	return s.done(w, r, draftpage.DraftsPath, "Applied the draft "+d.Name+" as one change: "+plan.Summary()+".", plan.Warnings...)
}

func (s *server) discardDraft(w http.ResponseWriter, r *http.Request) error {
	d, err := s.drafts.Get(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return err
	}
	// A step that was added after the page was drawn must not go unseen.
	d.Version, _ = strconv.ParseInt(r.PostForm.Get("version"), 10, 64)
	if err := s.drafts.Discard(r.Context(), actor(r), d); err != nil {
		return s.showDraftAgain(w, r, err)
	}
	return s.done(w, r, draftpage.DraftsPath, "Discarded the draft "+d.Name+".")
}
