package handlers

import (
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/export/report"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/reportpage"
)

func (s *server) accessReportRoutes() []route {
	p := &reports{s, report.NewSource(s.door)}
	return append(p.accessAPIRoutes(), get(reportpage.AccessPath, reviewers, p.showAccess))
}

func (p *reports) showAccess(w http.ResponseWriter, r *http.Request) error {
	page := reportpage.Access{Form: ui.Form{Values: r.Form}, Present: p.door.Snapshot(), Paging: ui.PagingOf(r.Form)}
	q := report.AccessQuestion{User: r.Form.Get("user"), Role: r.Form.Get("role"), Action: r.Form.Get("action"), Target: r.Form.Get("target"), Search: r.Form.Get("q")}
	zone := page.Present.Catalog().Zone()
	var err error
	if q.At, err = periodBound(r.Form, "at", model.ParseTime, zone); err == nil && strings.Contains(r.Form.Get("at"), ":") {
		ui.SetDateTime(r.Form, "at", q.At, zone) // a link may give the whole time in one, which the form cannot show
	}
	if asked := strings.TrimSpace(q.User+q.Role+q.Action+q.Target) != ""; err == nil && (asked || wantsTable(r)) {
		page.Report, err = p.source.Access(r.Context(), q)
	}
	switch answer := page.Report; {
	case err != nil:
		page.Report, page.Form.Err = nil, err
		return p.refuse(w, r, err, reportpage.ShowAccess(page))
	case answer == nil:
	case wantsTable(r):
		return p.serveAccess(w, r, q, answer)
	case answer.Role != nil:
		page.Holders = ui.PageOf(&page.Paging, answer.Holders)
	default:
		if page.Rows, page.Paging.Total, err = answer.Page(r.Context(), page.Paging.Offset(), page.Paging.Size); err != nil {
			return err
		}
	}
	return p.render(w, r, reportpage.ShowAccess(page))
}

func (p *reports) serveAccess(w http.ResponseWriter, r *http.Request, q report.AccessQuestion, answer *report.AccessReport) error {
	if q.Role != "" {
		return p.serveTable(w, r, "holders", q.Describe(answer), report.HolderTable(answer.HolderRows(r.Context())))
	}
	return p.serveTable(w, r, "access", q.Describe(answer), report.AccessTable(answer.Rows(r.Context())))
}
