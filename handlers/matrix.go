package handlers

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/access"
	"github.com/rolewright/rolewright/ui/matrixpage"
)

func (s *server) matrixRoutes() []route {
	return []route{get(matrixpage.Path, reviewers, s.drafted(s.showMatrix)), post(matrixpage.Path, administrators, s.drafted(s.saveMatrix))}
}

func (s *server) showMatrix(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, matrixpage.Show(matrixPage(s.viewed(r), r.URL.Query())))
}

func matrixPage(snapshot *rbac.Snapshot, query url.Values) matrixpage.Page {
	catalog, search := snapshot.Catalog(), query.Get("permission")
	permissions := slices.DeleteFunc(slices.Clone(catalog.Permissions), func(p *model.Permission) bool {
		return search != "" && !namekey.Matches(search, slices.Concat([]string{p.ID, p.Description}, p.Actions, p.Targets, p.Domains)...)
	})
	access.SortByName(permissions, func(p *model.Permission) string { return p.ID })
	page := matrixpage.Page{Snapshot: snapshot, RolePaging: ui.PagingOf(query), PermissionPaging: ui.PagingBy(query, "columns")}
	page.Roles = ui.PageOf(&page.RolePaging, rolesMatching(catalog, query.Get("q")))
	page.Permissions = ui.PageOf(&page.PermissionPaging, permissions)
	return page
}

func (s *server) saveMatrix(w http.ResponseWriter, r *http.Request) error {
	wanted, err := changedCells(r.PostForm)
	if err != nil {
		return err
	}
	again := func(refusal error) error {
		page := matrixPage(s.viewed(r), r.URL.Query())
		page.Form, page.Unsaved = ui.Form{Values: r.PostForm, Err: refusal}, wanted
		return s.showAgain(w, r, refusal, matrixpage.Show(page))
	}
	var edits *cellEdits
	plan, err := s.proposeFresh(w, r, func() error { return again(nil) }, func(snapshot *rbac.Snapshot) (model.Change, error) {
		edits = newCellEdits(snapshot.Catalog())
		return edits.change(wanted)
	})
	if err != nil {
		return again(err)
	} else if plan == nil {
		return nil
	}
	return s.done(w, r, (&url.URL{Path: matrixpage.Path, RawQuery: r.URL.Query().Encode()}).String(), edits.summary(), plan.Warnings...)
}

// changedCells returns the cells that the person ticked (true) or cleared (false), and no others.
func changedCells(form url.Values) (map[matrixpage.Cell]bool, error) {
	was, now := map[matrixpage.Cell]bool{}, map[matrixpage.Cell]bool{}
	for field, cells := range map[string]map[matrixpage.Cell]bool{"was": was, "now": now} {
		for _, text := range form[field] {
			role, permission, _ := strings.Cut(text, ":")
			cell := matrixpage.Cell{Role: keyFromText(role), Permission: keyFromText(permission)}
			if cell.Role <= 0 || cell.Permission <= 0 {
				return nil, model.Invalidf(field, "%.40q is not a cell of the matrix", text)
			}
			cells[cell] = true
		}
	}
	for cell := range was {
		if now[cell] {
			delete(now, cell)
		} else {
			now[cell] = false
		}
	}
	return now, nil
}
