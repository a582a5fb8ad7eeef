package handlers

import (
	"net/http"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/access"
	"github.com/rolewright/rolewright/ui/graph"
	"github.com/rolewright/rolewright/ui/rolepage"
)

func (s *server) showHierarchy(w http.ResponseWriter, r *http.Request) error {
	snapshot := s.viewed(r)
	catalog := snapshot.Catalog()
	h := rolepage.Hierarchy{Snapshot: snapshot, Search: strings.TrimSpace(r.Form.Get("q")), Types: roleCounts(catalog), Paging: ui.PagingOf(r.Form)}
	switch {
	case r.Form.Has("role"):
		if h.Focus, _ = catalog.Get(keyFromText(r.Form.Get("role"))).(*model.Role); h.Focus == nil {
			return model.Errorf(model.NotFound, "there is no such role; it may have been deleted")
		}
	case h.Search != "":
		matches := rolesMatching(catalog, h.Search)
		if h.Focus = model.Lookup[*model.Role](catalog, h.Search); h.Focus == nil && len(matches) == 1 {
			h.Focus = matches[0]
		}
		h.Listed = ui.PageOf(&h.Paging, matches)
	case len(h.Types) > 0:
		asked := slices.IndexFunc(h.Types, func(t rolepage.RoleCount) bool { return t.Type == r.Form.Get("type") })
		drawRoleType(&h, h.Types[max(asked, 0)].Type)
	}
	return s.render(w, r, rolepage.ShowHierarchy(h))
}

// roleCounts lists the types that have roles, the one with the most first.
func roleCounts(catalog *model.Catalog) (types []rolepage.RoleCount) {
	counts := map[string]int{}
	for _, role := range catalog.Roles {
		counts[role.Type]++
	}
	for _, t := range catalog.RoleTypes {
		if counts[t.Name] > 0 {
			types = append(types, rolepage.RoleCount{Type: t.Name, Count: counts[t.Name]})
		}
	}
	slices.SortStableFunc(types, func(a, b rolepage.RoleCount) int { return b.Count - a.Count })
	return types
}

// rolesMatching returns the roles that a search finds, in the order of their names.
func rolesMatching(catalog *model.Catalog, search string) []*model.Role {
	roles := slices.DeleteFunc(slices.Clone(catalog.Roles), func(role *model.Role) bool {
		return search != "" && !namekey.Matches(search, catalog.Label(role), role.Description)
	})
	access.SortByName(roles, func(role *model.Role) string { return role.Name })
	return roles
}

func drawRoleType(h *rolepage.Hierarchy, roleType string) {
	var related, mostSenior []*model.Role
	for _, role := range rolesMatching(h.Snapshot.Catalog(), "") {
		switch {
		case role.Type != roleType:
		case len(h.Snapshot.Seniors(role.Key)) > 0:
			related = append(related, role)
		case len(role.Juniors) > 0:
			related, mostSenior = append(related, role), append(mostSenior, role)
		default:
			h.Loners = append(h.Loners, role)
		}
	}
	h.Type, h.Drawing, h.Listed = roleType, graph.Hierarchy(h.Snapshot, related), ui.PageOf(&h.Paging, mostSenior)
}
