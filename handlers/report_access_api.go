package handlers

import (
	"net/http"
	"time"

	"github.com/rolewright/rolewright/export/report"
)

type momentQuery struct {
	At     time.Time `json:"at" doc:"The time to ask about; now by default. For a past one, the model is taken as it then stood."`
	Search string    `json:"q" doc:"Only people with these words in their id, name or e-mail. With user, only such actions and targets."`
}

type accessReportQuery struct {
	momentQuery
	User   string `json:"user" doc:"Only what this person may do."`
	Action string `json:"action" doc:"Only this action."`
	Target string `json:"target" doc:"Only this target: TYPE:ID, a URL or a DN."`
}

func (q accessReportQuery) question() report.AccessQuestion {
	return report.AccessQuestion{User: q.User, Action: q.Action, Target: q.Target, Search: q.Search, At: q.At}
}

type holderQuery struct {
	momentQuery
	Role string `json:"role" required:"true"`
}

func (q holderQuery) question() report.AccessQuestion {
	return report.AccessQuestion{Role: q.Role, Search: q.Search, At: q.At}
}

// reportBasis says which model an answer is from.
type reportBasis struct {
	At       time.Time `json:"at"`
	Revision int64     `json:"revision" doc:"The revision in force at that time, or 0 before the model began."`
	Note     string    `json:"note,omitempty" doc:"Why there can be nothing to list."`
}

func basisOf(answer *report.AccessReport) reportBasis {
	return reportBasis{answer.At, answer.Snapshot.Revision(), answer.Note}
}

type apiAccessList struct {
	apiPage[report.Access]
	reportBasis
}

type apiHolderList struct {
	apiPage[report.Holder]
	reportBasis
}

type accessPageQuery struct {
	pageQuery
	accessReportQuery
}

type accessFileQuery struct {
	reportFileQuery
	accessReportQuery
}

type holderPageQuery struct {
	pageQuery
	holderQuery
}

type holderFileQuery struct {
	reportFileQuery
	holderQuery
}

func (p *reports) accessAPIRoutes() []route {
	const base = "/api/v1/reports"
	return []route{
		apiGet(p.server, base+"/access", reportReaders, "List who may do what", p.listAccess).
			describe("With no user, action or target it is everyone's access, which is quicker to take as a file."),
		apiGet(p.server, base+"/holders", reportReaders, "List who holds a role, directly or by inheritance", p.listHolders),
		apiRaw(p.server, http.MethodGet, base+"/access/export", reportReaders, "Download who may do what", accessFile[accessFileQuery](p)).gives(csvType, xlsxType),
		apiRaw(p.server, http.MethodGet, base+"/holders/export", reportReaders, "Download who holds a role", accessFile[holderFileQuery](p)).gives(csvType, xlsxType),
	}
}

func (p *reports) listAccess(r *http.Request, q accessPageQuery) (apiAccessList, error) {
	answer, err := p.source.Access(r.Context(), q.question())
	if err != nil {
		return apiAccessList{}, err
	}
	rows, total, err := answer.Page(r.Context(), q.Offset, q.Limit)
	return apiAccessList{pageFrom(r, q.pageQuery, rows, total, answer.Row), basisOf(answer)}, err
}

func (p *reports) listHolders(r *http.Request, q holderPageQuery) (apiHolderList, error) {
	answer, err := p.source.Access(r.Context(), q.question())
	if err != nil {
		return apiHolderList{}, err
	}
	return apiHolderList{pageOf(r, q.pageQuery, answer.Holders, answer.Holder), basisOf(answer)}, nil
}

func accessFile[Query interface{ question() report.AccessQuestion }](p *reports) func(http.ResponseWriter, *http.Request, Query) error {
	return func(w http.ResponseWriter, r *http.Request, q Query) error {
		answer, err := p.source.Access(r.Context(), q.question())
		if err != nil {
			return err
		}
		return p.serveAccess(w, r, q.question(), answer)
	}
}
