package handlers

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/reviewpage"
)

// suggestedReviewDays is how far off the form puts the deadline at first.
const suggestedReviewDays = 14

// Any account may be a reviewer, so the review itself says who sees and decides what.
func (s *server) reviewRoutes() []route {
	routes := append(s.reviewAPIRoutes(),
		get("/reviews", signedIn, s.listReviews),
		get("/reviews/new", officers, s.showNewReview),
		post("/reviews/new", officers, s.startReview),
		post("/reviews/preview", officers, s.previewReviewScope),
		get("/reviews/{id}", signedIn, s.onReview(s.showReview)),
		post("/reviews/{id}", signedIn, s.onReview(s.saveDecisions)),
		get("/reviews/{id}/close", officers, s.onReview(s.showClosing)),
		post("/reviews/{id}/close", officers, s.onReview(s.closeReview)),
		post("/reviews/{id}/cancel", officers, s.onReview(s.cancelReview)),
		get("/reviews/{id}/table", reviewers, s.onReview(s.sendReviewTable)),
	)
	for _, part := range recordParts {
		routes = append(routes, get("/reviews/{id}/"+part.file, reviewers, s.onReview(s.sendRecordPart(part))))
	}
	return routes
}

func (s *server) reviewsFor(r *http.Request) (*review.Viewer, error) {
	return review.As(r.Context(), s.door, s.accounts, partyOf(r))
}

// pathReview returns the review that has the {id} of the path.
func (s *server) pathReview(r *http.Request) (*review.Sheet, error) {
	v, err := s.reviewsFor(r)
	if err != nil {
		return nil, err
	}
	return v.Get(r.Context(), pathNumber(r, "id"))
}

type reviewHandler func(http.ResponseWriter, *http.Request, *review.Sheet) error

func (s *server) onReview(handler reviewHandler) handlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		sheet, err := s.pathReview(r)
		if err != nil {
			return err
		}
		return handler(w, r, sheet)
	}
}

func (s *server) listReviews(w http.ResponseWriter, r *http.Request) error {
	v, err := s.reviewsFor(r)
	if err != nil {
		return err
	}
	sheets, err := v.List(r.Context(), "")
	if err != nil {
		return err
	}
	paging := ui.PagingOf(r.URL.Query())
	sheets = ui.PageOf(&paging, sheets)
	return s.render(w, r, reviewpage.List(sheets, paging))
}

func proposalOf(values url.Values) review.Proposal {
	return review.Proposal{
		Name: values.Get("name"), Roles: ui.Lines(values.Get("roles")), Domains: ui.Lines(values.Get("subject_domains")),
		Owners: values.Get("owners") != "", Reviewers: values["reviewers"], Undecided: review.Verdict(values.Get("undecided")),
	}
}

func scopeSize(v *review.Viewer, values url.Values) string {
	assignments, people, err := v.Size(proposalOf(values))
	if err != nil {
		return ui.Capital(err.Error())
	}
	return fmt.Sprintf("That is %s, of %s.", phrase.Count(assignments, "assignment", "assignments"), phrase.Count(people, "person", "people"))
}

func (s *server) showNewReview(w http.ResponseWriter, r *http.Request) error {
	v, err := s.reviewsFor(r)
	if err != nil {
		return err
	}
	deadline := s.door.Now().In(v.Snapshot.Catalog().Zone()).AddDate(0, 0, suggestedReviewDays)
	values := url.Values{"owners": {"on"}, "undecided": {string(review.Keep)}, "deadline": {deadline.Format(time.DateOnly)}}
	maps.Copy(values, r.URL.Query())
	return s.render(w, r, reviewpage.New(v, ui.Form{Values: values}, scopeSize(v, values)))
}

func (s *server) previewReviewScope(w http.ResponseWriter, r *http.Request) error {
	v, err := s.reviewsFor(r)
	if err != nil {
		return err
	}
	return s.render(w, r, reviewpage.Size(scopeSize(v, r.PostForm)))
}

func (s *server) startReview(w http.ResponseWriter, r *http.Request) error {
	v, err := s.reviewsFor(r)
	if err != nil {
		return err
	}
	var started *review.Review
	proposal := proposalOf(r.PostForm)
	if proposal.Deadline, err = model.ParseEnd(ui.DateTimeText(r.PostForm, "deadline"), v.Snapshot.Catalog().Zone()); err != nil {
		err = model.Invalidf("deadline", "%v", err)
	} else {
		started, err = v.Start(r.Context(), proposal)
	}
	if err != nil {
		return s.refuse(w, r, err, reviewpage.New(v, ui.Form{Values: r.PostForm, Err: err}, ""))
	}
	return s.done(w, r, reviewpage.URL(started), "The review has started. Its reviewers find it under Access reviews.")
}

// reviewConcerns finds the reviews that wait for the viewer's decisions, or to be closed.
func (s *server) reviewConcerns(ctx context.Context, viewer *account.Account) (concerns []ui.Concern, err error) {
	v, err := review.As(ctx, s.door, s.accounts, party.Of(viewer))
	if err != nil {
		return nil, err
	}
	sheets, err := v.List(ctx, review.Open)
	for _, sheet := range sheets {
		overdue := sheet.Overdue(s.door.Now())
		concern := ui.Concern{Tone: ui.Info, URL: reviewpage.URL(sheet.Review), Detail: "It is due by " + sheet.Deadline.In(v.Snapshot.Catalog().Zone()).Format("2 Jan 2006 15:04") + "."}
		if overdue {
			concern.Tone, concern.Detail = ui.Warn, "Its deadline has passed."
		}
		switch {
		case sheet.Yours.Undecided > 0:
			concern.Title = phrase.Count(sheet.Yours.Undecided, "assignment waits", "assignments wait") + " for your review in " + sheet.Name
		case v.Manages() && sheet.All.Undecided == 0:
			concern.Title, concern.Detail, concern.URL = sheet.Name+" is ready to close", "Every assignment has a decision.", concern.URL+"/close"
		case v.Manages() && overdue:
			concern.Title = sheet.Name + " has " + phrase.Count(sheet.All.Undecided, "assignment", "assignments") + " with no decision"
		default:
			continue
		}
		concerns = append(concerns, concern)
	}
	return concerns, err
}
