package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/rbac/impact"
)

func (s *server) revisionAPIRoutes() []route {
	read := reviewers.or(scope(account.ScopeRead))
	return []route{
		apiGet(s, "/api/v1/revisions", read, "List the model's revisions, newest first", func(r *http.Request, q pageQuery) (apiPage[apiAuditEntry], error) {
			return s.auditPage(r, store.AuditQuery{ChangesOnly: true}, q)
		}),
		apiGet(s, "/api/v1/revisions/{n}", read, "Get the audit entry that made a revision", func(r *http.Request, _ none) (apiAuditEntry, error) {
			entry, err := s.door.Store().EntryOf(r.Context(), pathNumber(r, "n"))
			if err != nil {
				return apiAuditEntry{}, err
			}
			return s.apiEntry(r, entry)
		}),
		apiGet(s, "/api/v1/revisions/compare", read, "Compare two revisions", s.compareRevisionsByAPI),
		apiCall(s, http.MethodPost, "/api/v1/revisions/{n}/undo", undoers.or(scope(account.ScopeAdmin)), "Undo a revision", s.undoByAPI).
			describe("It makes a new revision, through the same checks as any change, and leaves later changes alone."),
	}
}

type comparisonQuery struct {
	pageQuery
	From string `json:"from" doc:"A revision, a time or the start of a date. By default, the revision before to."`
	To   string `json:"to" doc:"A revision, a time or the end of a date. By default, the present."`
}

type apiComparison struct {
	From   int64          `json:"from"`
	To     int64          `json:"to"`
	Counts changeCounts   `json:"counts"`
	Impact *impact.Report `json:"impact,omitempty" doc:"Who gains and loses, as of now. Only on the first page."`
	apiPage[apiDiff]
}

func (s *server) compareRevisionsByAPI(r *http.Request, q comparisonQuery) (apiComparison, error) {
	from, to, err := s.comparedStates(r.Context(), q.From, q.To)
	if err != nil {
		return apiComparison{}, err
	}
	diffs := admin.Compare(from, to)
	answer := apiComparison{From: from.Revision(), To: to.Revision(), Counts: countsOf(diffs), apiPage: pageOf(r, q.pageQuery, diffs, apiDiffOf)}
	if q.Offset == 0 {
		answer.Impact = impact.Between(from, to, s.door.Now())
	}
	return answer, nil
}

type undoQuery struct {
	writeQuery
	Cascade        bool `json:"cascade" doc:"Also remove what has come to depend on the items that the revision added."`
	AdoptAuthority bool `json:"adopt_authority" doc:"Let this installation's DN change back, which reissues every certificate."`
}

func (s *server) undoByAPI(r *http.Request, q undoQuery, _ none) (answer changeAnswer, err error) {
	entry, err := s.entryToUndo(r)
	if err != nil {
		return answer, err
	}
	err = s.tryUndo(r, entry.Revision, q.Reason, func(change model.Change) (err error) {
		write := q.writeQuery
		write.Reason, change.Cascade, change.AdoptAuthority = change.Reason, q.Cascade, q.AdoptAuthority
		answer, _, err = s.write(r, write, change, notingUndo(r, entry.Revision))
		return err
	})
	return answer, err
}
