package handlers

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/draftpage"
	"github.com/rolewright/rolewright/ui/filepage"
)

// maxImportSize bounds one upload. The command takes larger files.
const maxImportSize = 64 << 20

// importPages lead from an upload through its preview to the change.
type importPages struct {
	*server
	uploads uploadShelf
}

func (s *server) importRoutes() []route {
	pages := &importPages{server: s}
	return []route{
		get("/import", administrators, s.drafted(pages.form)),
		post("/import", administrators, s.drafted(pages.upload)).limit(maxImportSize),
		get("/import/{upload}", administrators, s.drafted(pages.preview)),
		post("/import/{upload}", administrators, s.drafted(pages.apply)),
	}
}

func (p *importPages) form(w http.ResponseWriter, r *http.Request) error {
	return p.render(w, r, filepage.Import(ui.Form{}, maxImportSize))
}

func (p *importPages) upload(w http.ResponseWriter, r *http.Request) error {
	files, pasted, err := uploadedFiles(r)
	if err == nil {
		_, err = export.Read(p.viewed(r), files, export.Options{})
	}
	if err != nil {
		return p.askAgain(w, r, inWords(w, err), pasted)
	}
	http.Redirect(w, r, "/import/"+p.uploads.put(actor(r), files, p.door.Now()), http.StatusSeeOther)
	return nil
}

func (p *importPages) askAgain(w http.ResponseWriter, r *http.Request, err error, pasted string) error {
	return p.refuse(w, r, err, filepage.Import(ui.Form{Values: url.Values{"text": {pasted}}, Err: err}, maxImportSize))
}

// read reads the upload that the address names, with the options in its query.
func (p *importPages) read(r *http.Request, snapshot *rbac.Snapshot) (*export.Import, error) {
	files := p.uploads.get(actor(r), pathText(r, "upload"), p.door.Now())
	if files == nil {
		return nil, model.Errorf(model.NotFound, "this upload has been applied or is no longer kept; choose the files again")
	}
	query := r.URL.Query()
	in, err := export.Read(snapshot, files, export.Options{Replace: query.Get("replace") != ""})
	if err != nil {
		return nil, err
	}
	in.Change.Cascade, in.Change.AdoptAuthority = query.Get("cascade") != "", query.Get("adopt_authority") != ""
	return in, nil
}

func (p *importPages) preview(w http.ResponseWriter, r *http.Request) error {
	return p.showPreview(w, r, nil)
}

// showPreview plans the import afresh. If an attempt to apply it has just failed, refusal says why.
func (p *importPages) showPreview(w http.ResponseWriter, r *http.Request, refusal error) error {
	if err := p.door.Refresh(r.Context()); err != nil {
		return err
	}
	snapshot := p.viewed(r)
	in, err := p.read(r, snapshot)
	if err != nil {
		return p.askAgain(w, r, err, "")
	}
	page := filepage.Preview{
		URL: r.URL.EscapedPath(), Form: ui.Form{Values: r.Form}, Paging: ui.PagingOf(r.URL.Query()), Revision: snapshot.Revision(),
		Sources: in.Sources, Sections: in.Sections, LeftOut: in.LeftOut, Warnings: in.Warnings,
		Stale: model.FaultOf(refusal) == model.Conflict, First: admin.IsNew(snapshot),
	}
	plan, err := admin.NewPlan(snapshot, in.Change, p.door.Now())
	if err != nil {
		page.Form.Err, page.Renames = err, isAboutAuthority(err)
		page.Pasted = pastedText(p.uploads.get(actor(r), pathText(r, "upload"), p.door.Now()))
		return p.refuse(w, r, err, filepage.ImportPreview(page))
	}
	page.Diffs, page.Warnings = plan.Diffs, slices.Concat(in.Warnings, plan.Warnings)
	if page.Impact, err = p.impactOf(r, plan.Before, plan.After); err != nil {
		return err
	}
	if page.Drafts, err = p.drafts.List(r.Context()); err != nil {
		return err
	}
	if refusal == nil {
		return p.render(w, r, filepage.ImportPreview(page))
	}
	if !page.Stale {
		page.Refusal = refusal
	}
	return p.refuse(w, r, refusal, filepage.ImportPreview(page))
}

func isAboutAuthority(err error) bool {
	known, ok := errors.AsType[*model.Error](err)
	return ok && slices.ContainsFunc(known.Problems, func(p model.Problem) bool { return p.Kind == model.KindAuthority && p.Field == "dn" })
}

func pastedText(files []format.File) string {
	if len(files) == 1 && files[0].Name == pastedName {
		return string(files[0].Data)
	}
	return ""
}

func (p *importPages) apply(w http.ResponseWriter, r *http.Request) error {
	base, err := strconv.ParseInt(r.PostForm.Get("base"), 10, 64)
	if err != nil || base < 1 {
		return model.Errorf(model.Invalid, "the form does not say which preview it applies; open the preview again")
	}
	if err := p.door.Refresh(r.Context()); err != nil {
		return err
	}
	in, err := p.read(r, p.viewed(r))
	if err != nil {
		return p.askAgain(w, r, err, "")
	}
	in.Change.Base, in.Change.Reason = base, cmp.Or(strings.TrimSpace(r.PostForm.Get("reason")), in.Change.Reason)
	// The base pins it to what the page showed.
	plan, err := p.propose(w, r, proposal{Change: in.Change, Direct: true})
	if model.FaultOf(err) != 0 {
		return p.showPreview(w, r, err)
	} else if plan == nil {
		return err
	}
	p.uploads.drop(pathText(r, "upload"))
	if d := visitOf(r).draft; d != nil {
		return p.done(w, r, draftpage.DraftURL(d.ID), ui.Capital(plan.Summary())+".")
	}
	return p.done(w, r, "/", ui.Capital(plan.Summary())+".")
}
