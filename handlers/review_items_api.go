package handlers

import (
	"net/http"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/model"
)

type apiReviewProgress struct {
	Role      string   `json:"role"`
	Reviewers []string `json:"reviewers" doc:"Empty if the role falls to the officers."`
	apiReviewTally
}

func (s *server) listReviewProgressByAPI(r *http.Request, q pageQuery) (page apiPage[apiReviewProgress], err error) {
	sheet, err := s.pathReview(r)
	if err != nil {
		return page, err
	}
	return pageOf(r, q, sheet.Roles, func(role *review.RoleProgress) apiReviewProgress {
		return apiReviewProgress{role.Name, mapped(role.Reviewers, func(a *account.Account) string { return a.Name }), apiReviewTally(role.Tally)}
	}), nil
}

type reviewItemQuery struct {
	pageQuery
	Yours   bool   `json:"yours" doc:"Only those that fall to the token's maker."`
	Verdict string `json:"verdict" enum:"keep,end,undecided"`
	Role    string `json:"role"`
	Search  string `json:"q" doc:"Words to find in the person or the role."`
}

type apiReviewItem struct {
	Item      int       `json:"item" doc:"Its number in the review."`
	User      string    `json:"user"`
	Role      string    `json:"role"`
	From      time.Time `json:"from,omitzero"`
	Until     time.Time `json:"until,omitzero"`
	Schedule  string    `json:"schedule,omitempty"`
	Source    string    `json:"source,omitempty"`
	Reason    string    `json:"reason,omitempty"`
	Since     string    `json:"since,omitempty" enum:"altered,expired,gone" doc:"What has become of it since the review began."`
	Verdict   string    `json:"verdict" enum:"keep,end,undecided"`
	Note      string    `json:"note,omitempty"`
	DecidedAt time.Time `json:"decided_at,omitzero"`
	DecidedBy string    `json:"decided_by,omitempty"`
}

func (s *server) listReviewItemsByAPI(r *http.Request, q reviewItemQuery) (page apiPage[apiReviewItem], err error) {
	sheet, err := s.pathReview(r)
	if err != nil {
		return page, err
	}
	query := review.ItemQuery{Yours: q.Yours, Search: q.Search, Offset: q.Offset, Limit: q.Limit}
	if q.Verdict != "" {
		query.Verdict = new(review.ParseVerdict(q.Verdict))
	}
	if q.Role != "" {
		role := model.Lookup[*model.Role](sheet.Viewer.Snapshot.Catalog(), q.Role)
		if role == nil {
			return page, model.Invalidf("role", "there is no role %q", q.Role)
		}
		query.Role = role.Key
	}
	items, total, err := sheet.Items(r.Context(), query)
	return pageFrom(r, q.pageQuery, items, total, func(item review.Item) apiReviewItem {
		a := item.Assignment
		_, drift := item.Current(sheet.Viewer.Snapshot, s.door.Now())
		return apiReviewItem{
			Item: item.Number, User: a.User, Role: a.Role, From: a.From, Until: a.Until, Schedule: a.Schedule, Source: a.Source, Reason: a.Reason,
			Since: string(drift), Verdict: item.Verdict.Word(), Note: item.Note, DecidedAt: item.Decided, DecidedBy: item.DecidedBy,
		}
	}), err
}

type apiReviewDecisions struct {
	Decisions []apiReviewDecision `json:"decisions"`
}

type apiReviewDecision struct {
	Item    int    `json:"item"`
	Verdict string `json:"verdict" enum:"keep,end,undecided"`
	Note    string `json:"note,omitempty"`
}

func (s *server) decideByAPI(r *http.Request, _ none, body apiReviewDecisions) (answer apiReview, err error) {
	sheet, err := s.pathReview(r)
	if err == nil {
		_, err = sheet.Decide(r.Context(), mapped(body.Decisions, func(d apiReviewDecision) review.Decision {
			return review.Decision{Item: d.Item, Verdict: review.ParseVerdict(d.Verdict), Note: d.Note}
		}))
	}
	if err != nil {
		return answer, err
	}
	return s.showReviewByAPI(r, none{})
}
