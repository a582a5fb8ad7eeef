package handlers

import (
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/internal/account"
)

// exportAPI is where programs fetch the model, by the name of a format.
const exportAPI = apiRoot + "/export/"

func (p *exportPages) programRoutes() []route {
	mediaTypes := mapped(export.Formats(), func(f export.Format) string { return f.MediaType })
	return []route{
		apiGet(p.server, apiRoot+"/export", scope(account.ScopeDecide), "List the formats of export", listFormats),
		apiRaw(p.server, http.MethodGet, exportAPI+"{format}", scope(account.ScopeDecide), "Download the model", p.exportByAPI).
			answers(http.StatusOK, http.StatusNotModified).gives(slices.Compact(mediaTypes)...).
			heeds("If-None-Match").sets("ETag", "Rolewright-Revision", "Rolewright-Left-Out").
			describe("A format that holds people needs the scope read, and a token that acts for an administrator, an auditor or nobody."),
		apiGet(p.server, exportAPI+"{format}/report", operators.reading(), "Read what a format leaves out", p.readExportReport),
	}
}

// exportScope lets an enforcement point fetch the policy, but not the list of people.
func exportScope(f export.Format) account.Scope {
	if f.HoldsPeople {
		return account.ScopeRead
	}
	return account.ScopeDecide
}

type exportFormat struct {
	Name        string        `json:"name"`
	Title       string        `json:"title"`
	Description string        `json:"description"`
	MediaType   string        `json:"media_type"`
	Scope       account.Scope `json:"scope" doc:"What a token needs to fetch it."`
}

func listFormats(r *http.Request, q pageQuery) (apiPage[exportFormat], error) {
	return pageOf(r, q, export.Formats(), func(f export.Format) exportFormat {
		return exportFormat{f.Name, f.Title, f.Description, f.MediaType, exportScope(f)}
	}), nil
}

func (p *exportPages) exportByAPI(w http.ResponseWriter, r *http.Request, _ none) error {
	f, err := export.Lookup(pathText(r, "format"))
	if err == nil && f.HoldsPeople {
		err = p.admitProgram(operators.reading(), w, r)
	}
	if err != nil {
		return err
	}
	return p.send(w, r, f)
}

type exportReport struct {
	Revision int64           `json:"revision"`
	Size     int64           `json:"size" doc:"In bytes."`
	LeftOut  []problemDetail `json:"left_out" doc:"What the format cannot carry. The file is stricter for it, never looser."`
	Warnings []problemDetail `json:"warnings"`
}

func (p *exportPages) readExportReport(r *http.Request, _ none) (exportReport, error) {
	f, err := export.Lookup(pathText(r, "format"))
	if err != nil {
		return exportReport{}, err
	}
	snapshot := p.door.Snapshot()
	file, err := p.cache.get(f, snapshot, p.door.Now())
	if err != nil {
		return exportReport{}, err
	}
	return exportReport{snapshot.Revision(), file.size, mapped(file.LeftOut, problemDetailOf), mapped(file.Warnings, problemDetailOf)}, nil
}
