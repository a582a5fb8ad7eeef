package handlers

import (
	"net/http"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/review"
)

func (s *server) reviewAPIRoutes() []route {
	read, oversee := signedIn.or(scope(account.ScopeRead)), reviewers.or(scope(account.ScopeRead))
	manage := officers.or(scope(account.ScopeAdmin))
	routes := []route{
		apiGet(s, "/api/v1/reviews", read, "List access reviews", s.listReviewsByAPI),
		apiCall(s, http.MethodPost, "/api/v1/reviews", manage, "Start an access review", s.startReviewByAPI).answers(http.StatusCreated),
		apiGet(s, "/api/v1/reviews/{id}", read, "Read an access review", s.showReviewByAPI),
		apiGet(s, "/api/v1/reviews/{id}/progress", oversee, "List a review's progress by role", s.listReviewProgressByAPI),
		apiGet(s, "/api/v1/reviews/{id}/items", read, "List the assignments under review", s.listReviewItemsByAPI),
		apiCall(s, http.MethodPost, "/api/v1/reviews/{id}/decisions", signedIn.or(scope(account.ScopeAdmin)), "Keep or end assignments under review", s.decideByAPI).
			describe("All are saved, or none. The token acts for the account that made it, so one made on the command line is refused."),
		apiCall(s, http.MethodPost, "/api/v1/reviews/{id}/close", manage, "Close a review and apply its result", s.closeReviewByAPI),
		apiCall(s, http.MethodPost, "/api/v1/reviews/{id}/cancel", manage, "Cancel a review", s.cancelReviewByAPI),
		apiGet(s, "/api/v1/reviews/{id}/verification", oversee, "Verify a closed review's record", s.verifyReviewByAPI),
		apiRaw(s, http.MethodGet, "/api/v1/reviews/{id}/table", oversee, "Download a closed review's result as a table",
			func(w http.ResponseWriter, r *http.Request, _ reviewTableQuery) error {
				return s.onReview(s.sendReviewTable)(w, r)
			}).
			gives("text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
	}
	for _, part := range recordParts {
		send := func(w http.ResponseWriter, r *http.Request, _ none) error {
			return s.onReview(s.sendRecordPart(part))(w, r)
		}
		routes = append(routes, apiRaw(s, http.MethodGet, "/api/v1/reviews/{id}/"+part.file, oversee, "Download "+part.what, send).gives(part.contentType))
	}
	return routes
}

type reviewTableQuery struct {
	Format string `json:"format" enum:"csv,xlsx" required:"true"`
}

type apiNewReview struct {
	Name           string    `json:"name"`
	Roles          []string  `json:"roles,omitempty" doc:"With the roles that inherit them. None means all."`
	SubjectDomains []string  `json:"subject_domains,omitempty" doc:"None means everyone."`
	Owners         bool      `json:"owners,omitempty" doc:"Each role's owner reviews its assignments."`
	Reviewers      []string  `json:"reviewers,omitempty" doc:"Accounts that review every assignment."`
	Deadline       time.Time `json:"deadline"`
	Undecided      string    `json:"undecided" enum:"keep,end" doc:"What closing does with an assignment that has no decision."`
}

type apiReviewTally struct {
	Keep      int `json:"keep"`
	End       int `json:"end"`
	Undecided int `json:"undecided"`
}

type apiReview struct {
	ID int64 `json:"id"`
	apiNewReview
	State    string          `json:"state" enum:"open,closed,cancelled"`
	OpenedAt time.Time       `json:"opened_at"`
	OpenedBy string          `json:"opened_by"`
	EndedAt  time.Time       `json:"ended_at,omitzero"`
	EndedBy  string          `json:"ended_by,omitempty"`
	Reason   string          `json:"reason,omitempty" doc:"Why it was cancelled."`
	All      *apiReviewTally `json:"all,omitempty" doc:"For administrators, officers and auditors."`
	Yours    apiReviewTally  `json:"yours"`
}

func apiReviewOf(s *review.Sheet) apiReview {
	answer := apiReview{
		ID: s.ID, apiNewReview: apiNewReview{s.Name, s.Review.Roles, s.Domains, s.Owners, s.ReviewerNames(), s.Deadline, string(s.Undecided)},
		State: string(s.State), OpenedAt: s.Opened, OpenedBy: s.OpenedBy, EndedAt: s.Ended, EndedBy: s.EndedBy, Reason: s.Note, Yours: apiReviewTally(s.Yours),
	}
	if s.Viewer.SeesAll() {
		answer.All = new(apiReviewTally(s.All))
	}
	return answer
}

type reviewListQuery struct {
	pageQuery
	State string `json:"state" enum:"open,closed,cancelled"`
}

func (s *server) listReviewsByAPI(r *http.Request, q reviewListQuery) (page apiPage[apiReview], err error) {
	v, err := s.reviewsFor(r)
	if err != nil {
		return page, err
	}
	sheets, err := v.List(r.Context(), review.State(q.State))
	return pageOf(r, q.pageQuery, sheets, apiReviewOf), err
}

func (s *server) startReviewByAPI(r *http.Request, _ none, body apiNewReview) (answer apiReview, err error) {
	v, err := s.reviewsFor(r)
	if err != nil {
		return answer, err
	}
	started, err := v.Start(r.Context(), review.Proposal{
		Name: body.Name, Roles: body.Roles, Domains: body.SubjectDomains, Owners: body.Owners, Reviewers: body.Reviewers,
		Deadline: body.Deadline, Undecided: review.Verdict(body.Undecided),
	})
	if err != nil {
		return answer, err
	}
	sheet, err := v.Get(r.Context(), started.ID)
	if err != nil {
		return answer, err
	}
	return apiReviewOf(sheet), nil
}

func (s *server) showReviewByAPI(r *http.Request, _ none) (answer apiReview, err error) {
	sheet, err := s.pathReview(r)
	if err != nil {
		return answer, err
	}
	return apiReviewOf(sheet), nil
}

type apiReviewCancellation struct {
	Reason string `json:"reason"`
}

func (s *server) cancelReviewByAPI(r *http.Request, _ none, body apiReviewCancellation) (answer apiReview, err error) {
	sheet, err := s.pathReview(r)
	if err == nil {
		err = sheet.Cancel(r.Context(), body.Reason)
	}
	if err != nil {
		return answer, err
	}
	return s.showReviewByAPI(r, none{})
}

type reviewClosingQuery struct {
	DryRun      bool   `json:"dry_run" doc:"Say what closing would do, and leave the review open."`
	Fingerprint string `json:"fingerprint" doc:"From a dry run: refuse if the result is no longer that one."`
}

type apiReviewResult struct {
	Fingerprint string              `json:"fingerprint,omitempty" doc:"Only on a dry run."`
	Totals      review.RecordTotals `json:"totals"`
	Items       []review.RecordLine `json:"items" doc:"Those that end, or have a remark."`
}

func (s *server) closeReviewByAPI(r *http.Request, q reviewClosingQuery, _ none) (answer apiReviewResult, err error) {
	sheet, err := s.pathReview(r)
	if err != nil {
		return answer, err
	}
	closing := &review.Closing{}
	if q.DryRun {
		closing, err = sheet.Preview(r.Context())
	} else {
		closing.Record, err = sheet.Close(r.Context(), s.issuer, q.Fingerprint)
	}
	if err != nil {
		return answer, err
	}
	answer = apiReviewResult{Fingerprint: closing.Fingerprint, Totals: closing.Record.Totals}
	for _, line := range closing.Record.Lines {
		if line.Outcome != review.OutcomeKept || line.Remark != "" {
			answer.Items = append(answer.Items, line)
		}
	}
	return answer, nil
}

type apiReviewVerification struct {
	Valid  bool   `json:"valid" doc:"The signature matches the record."`
	Flaw   string `json:"flaw,omitempty"`
	OwnKey bool   `json:"own_key" doc:"The signer's key is, or was, this installation's."`
}

func (s *server) verifyReviewByAPI(r *http.Request, _ none) (answer apiReviewVerification, err error) {
	sheet, err := s.pathReview(r)
	if err != nil {
		return answer, err
	}
	signed, err := sheet.Signed(r.Context())
	if err != nil {
		return answer, err
	}
	return apiReviewVerification{signed.Flaw == "", signed.Flaw, signed.OwnKey}, nil
}
