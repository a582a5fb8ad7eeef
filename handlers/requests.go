package handlers

import (
	"context"
	"net/http"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/approval"
	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/requestpage"
)

// Any account may be a role's owner, so the queue itself says who sees and decides what.
func (s *server) requestRoutes() []route {
	return append(s.requestAPIRoutes(),
		get("/requests", signedIn, s.inQueue(s.listRequests)),
		get("/requests/new", helpdesk, s.inQueue(s.showAsking)),
		post("/requests/new", helpdesk, s.inQueue(s.askForRole)),
		post("/requests/preview", helpdesk, s.inQueue(s.previewAsking)),
		get("/requests/{id}", signedIn, s.inQueue(s.showRequest)),
		post("/requests/{id}/approve", signedIn, s.inQueue(s.approveRequest)),
		post("/requests/{id}/reject", signedIn, s.inQueue(s.rejectRequest)),
		post("/requests/{id}/withdraw", signedIn, s.inQueue(s.withdrawRequest)),
	)
}

func partyOf(r *http.Request) party.Party { return party.Party{Account: caller(r), Actor: actor(r)} }

func (s *server) queueFor(ctx context.Context, p party.Party) (*approval.Viewer, error) {
	return approval.NewQueue(s.door, s.accounts).As(ctx, p)
}

func (s *server) inQueue(handler func(http.ResponseWriter, *http.Request, *approval.Viewer) error) handlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		v, err := s.queueFor(r.Context(), partyOf(r))
		if err != nil {
			return err
		}
		return handler(w, r, v)
	}
}

func (s *server) listRequests(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	query := r.URL.Query()
	pending, _, err := v.List(r.Context(), approval.Query{State: approval.Pending})
	if err != nil {
		return err
	}
	l := requestpage.Listing{Viewer: v, View: query.Get("view"), Paging: ui.PagingOf(query), Pending: len(pending)}
	for _, request := range pending {
		if v.WhyNotDecide(request) == "" {
			l.Yours++
		}
	}
	q := approval.Query{State: approval.Pending, Search: query.Get("q"), Offset: l.Paging.Offset(), Limit: l.Paging.Size}
	switch {
	case l.View == requestpage.ViewSettled:
		q.State, q.Settled = "", true
	case l.View == requestpage.ViewYours, l.View == "" && l.Yours > 0:
		l.View, q.Decidable = requestpage.ViewYours, true
	default:
		l.View = requestpage.ViewPending
	}
	if l.Rows, l.Paging.Total, err = v.List(r.Context(), q); err != nil {
		return err
	}
	return s.render(w, r, requestpage.List(l))
}

func (s *server) showRequest(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	return s.drawRequest(w, r, v, nil)
}

// drawRequest shows a request, under a refusal if there was one.
func (s *server) drawRequest(w http.ResponseWriter, r *http.Request, v *approval.Viewer, refusal error) error {
	request, err := v.Get(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return err
	}
	p, err := prospectOf(r.Context(), v, request)
	if err != nil {
		return err
	}
	page := requestpage.Show(v, p, ui.Form{Values: r.PostForm, Err: refusal})
	if refusal != nil {
		return s.refuse(w, r, refusal, page)
	}
	return s.render(w, r, page)
}

func prospectOf(ctx context.Context, v *approval.Viewer, request *approval.Request) (requestpage.Prospect, error) {
	p := requestpage.Prospect{Request: request}
	if request.State != approval.Pending {
		return p, nil
	}
	p.Deciders = v.Deciders(request)
	if p.Outcome, p.Obstacle = v.Outcome(ctx, request); model.FaultOf(p.Obstacle) == 0 {
		return p, p.Obstacle
	}
	return p, nil
}

func (s *server) approveRequest(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	request, err := v.Approve(r.Context(), pathNumber(r, "id"), r.PostForm.Get("note"), r.PostForm.Get("seen"))
	if err != nil {
		return s.drawRequest(w, r, v, err)
	}
	return s.done(w, r, "/requests", "Approved: "+request.User.Name+" has been given "+request.Role.Name+".")
}

func (s *server) rejectRequest(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	request, err := v.Reject(r.Context(), pathNumber(r, "id"), r.PostForm.Get("note"))
	if err != nil {
		return s.drawRequest(w, r, v, err)
	}
	return s.done(w, r, "/requests", "Rejected: "+requestpage.Title(v.Snapshot, request)+".")
}

func (s *server) withdrawRequest(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	request, err := v.Withdraw(r.Context(), pathNumber(r, "id"), r.PostForm.Get("note"))
	if err != nil {
		return s.drawRequest(w, r, v, err)
	}
	return s.done(w, r, "/requests", "Withdrawn: "+requestpage.Title(v.Snapshot, request)+".")
}

// requestConcerns finds the requests that wait for the viewer, and those that nobody can decide.
func (s *server) requestConcerns(ctx context.Context, viewer *account.Account) (concerns []ui.Concern, err error) {
	v, err := s.queueFor(ctx, party.Of(viewer))
	if err != nil {
		return nil, err
	}
	pending, _, err := v.List(ctx, approval.Query{State: approval.Pending})
	var yours, stuck []ui.Crumb
	for _, request := range pending {
		link := ui.Crumb{Label: requestpage.Title(v.Snapshot, request), URL: requestpage.URL(request)}
		if v.WhyNotDecide(request) == "" {
			yours = append(yours, link)
		} else if v.MayWithdraw(request) && v.Deciders(request) == nil {
			stuck = append(stuck, link)
		}
	}
	if n := len(yours); n > 0 {
		concerns = append(concerns, ui.Concern{
			Tone: ui.Warn, URL: ui.URL("/requests", "view", requestpage.ViewYours), Examples: yours[:min(n, maxExamples)],
			Title: phrase.Count(n, "request is", "requests are") + " waiting for your decision",
		})
	}
	if n := len(stuck); n > 0 {
		concerns = append(concerns, ui.Concern{
			Tone: ui.Warn, URL: ui.URL("/requests", "view", requestpage.ViewPending), Examples: stuck[:min(n, maxExamples)],
			Title: phrase.Count(n, "request has", "requests have") + " nobody who may decide", Detail: "Add a security officer, or tie an account to the role's owner.",
		})
	}
	return concerns, err
}
