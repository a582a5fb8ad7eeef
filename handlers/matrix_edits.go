package handlers

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/matrixpage"
)

// cellEdits turns changed cells into edits of the grants as they stand.
type cellEdits struct {
	catalog *model.Catalog
	// direct holds a copy of each role's direct grants, and the new ones.
	direct           map[string][]*model.Grant
	touched          []*model.Grant
	granted, removed int
}

func newCellEdits(catalog *model.Catalog) *cellEdits {
	e := &cellEdits{catalog: catalog, direct: map[string][]*model.Grant{}}
	for _, grant := range catalog.Grants {
		if matrixpage.IsDirect(grant) {
			own := *grant
			own.Permissions = slices.Clone(grant.Permissions)
			e.direct[grant.Roles[0]] = append(e.direct[grant.Roles[0]], &own)
		}
	}
	return e
}

func (e *cellEdits) change(wanted map[matrixpage.Cell]bool) (change model.Change, err error) {
	for _, cell := range slices.SortedFunc(maps.Keys(wanted), func(a, b matrixpage.Cell) int {
		return cmp.Or(cmp.Compare(a.Role, b.Role), cmp.Compare(a.Permission, b.Permission))
	}) {
		role, _ := e.catalog.Get(cell.Role).(*model.Role)
		permission, _ := e.catalog.Get(cell.Permission).(*model.Permission)
		switch gone := role == nil || permission == nil; {
		case gone && wanted[cell]:
			return change, model.Errorf(model.Conflict, "a role or permission that you ticked has been deleted, so nothing was saved; your other changes are still below")
		case gone:
		case wanted[cell]:
			e.grant(e.catalog.Label(role), permission.ID)
		default:
			e.remove(e.catalog.Label(role), permission.ID)
		}
	}
	for _, grant := range e.touched {
		op := model.Update
		if grant.Key == 0 {
			op = model.Create
		} else if len(grant.Permissions) == 0 {
			op = model.Delete
		}
		change.Edits = append(change.Edits, model.Edit{Op: op, Item: grant})
	}
	return change, nil
}

// grant leaves alone the grants that have a name, since a further permission may not suit it.
func (e *cellEdits) grant(role, permission string) {
	if slices.ContainsFunc(e.direct[role], func(g *model.Grant) bool { return slices.Contains(g.Permissions, permission) }) {
		return
	}
	i := slices.IndexFunc(e.direct[role], func(g *model.Grant) bool { return g.ID == "" })
	if i < 0 {
		i, e.direct[role] = len(e.direct[role]), append(e.direct[role], &model.Grant{Roles: []string{role}})
	}
	e.set(e.direct[role][i], append(e.direct[role][i].Permissions, permission))
	e.granted++
}

func (e *cellEdits) remove(role, permission string) {
	found := false
	for _, grant := range e.direct[role] {
		if i := slices.Index(grant.Permissions, permission); i >= 0 {
			e.set(grant, slices.Delete(grant.Permissions, i, i+1))
			found = true
		}
	}
	if found {
		e.removed++
	}
}

func (e *cellEdits) set(grant *model.Grant, permissions []string) {
	if grant.Permissions = permissions; !slices.Contains(e.touched, grant) {
		e.touched = append(e.touched, grant)
	}
}

func (e *cellEdits) summary() string {
	var deeds []string
	if e.granted > 0 {
		deeds = append(deeds, "granted "+phrase.Count(e.granted, "permission", "permissions"))
	}
	if e.removed > 0 {
		deeds = append(deeds, "removed "+phrase.Count(e.removed, "permission", "permissions"))
	}
	return ui.Capital(cmp.Or(phrase.And(deeds), "there was nothing to change")) + "."
}
