// Package matrixpage is the matrix of roles by permissions. It is not a stable API.
package matrixpage

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Cell is a role and a permission.
type Cell struct{ Role, Permission model.Key }

// String is how a form names the cell.
func (c Cell) String() string { return fmt.Sprint(c.Role, ":", c.Permission) }

// IsDirect reports whether a grant gives its permissions to one role with no
// condition. Only such grants are edited in the matrix.
func IsDirect(g *model.Grant) bool { return len(g.Roles) == 1 && g.When == "" }

// way is how a role has a permission other than directly, the strongest last.
type way int

const (
	none way = iota
	together
	conditional
	public
	inherited
)

// ways gives each way its mark, and its words for the legend.
var ways = [...]struct{ class, mark, words string }{
	together:    {"together", "+", "Only together with another role"},
	conditional: {"conditional", "if", "Conditional"},
	public:      {"public", "∗", "Public"},
	inherited:   {"inherited", "✓", "Inherited"},
}

// maxNotes is how many of the other ways a cell spells out.
const maxNotes = 3

// content is what a cell shows.
type content struct {
	direct bool
	way    way
	notes  []string
}

func (c content) text() string { return strings.Join(c.notes, "; ") }

// fill works out a row of contents for each role.
func fill(s *rbac.Snapshot, roles []*model.Role, permissions []*model.Permission) [][]content {
	catalog := s.Catalog()
	columns := map[string][]*model.Grant{}
	for _, grant := range catalog.Grants {
		for _, id := range grant.Permissions {
			columns[id] = append(columns[id], grant)
		}
	}
	rows := make([][]content, len(roles))
	for i, role := range roles {
		own := catalog.Label(role)
		had := map[string]bool{own: true}
		for _, junior := range s.AllJuniors(role.Key) {
			had[catalog.Label(junior)] = true
		}
		rows[i] = make([]content, len(permissions))
		for j, permission := range permissions {
			for _, grant := range columns[permission.ID] {
				rows[i][j].add(grant, own, had)
			}
		}
	}
	return rows
}

// add takes in a grant of the cell's permission. The role goes by own, and had holds it and its juniors.
func (c *content) add(grant *model.Grant, own string, had map[string]bool) {
	if !grant.Public && !slices.ContainsFunc(grant.Roles, func(role string) bool { return had[role] }) {
		return
	}
	missing := slices.DeleteFunc(slices.Clone(grant.Roles), func(role string) bool { return had[role] })
	var how way
	var note string
	switch {
	case grant.Public:
		how, note = public, "public"
	case len(missing) > 0:
		how, note = together, "only together with "+phrase.Some(missing, maxNotes)
	case len(grant.Roles) > 1 || grant.Roles[0] != own:
		how, note = inherited, "inherited from "+phrase.Some(grant.Roles, maxNotes)
	case IsDirect(grant):
		c.direct = true
		return
	default:
		note = "granted"
	}
	if grant.When != "" {
		if note += fmt.Sprintf(" when %.120s", grant.When); how != together {
			how = conditional
		}
	}
	// The note that explains the mark comes first.
	if how > c.way {
		c.way, c.notes = how, slices.Insert(c.notes, 0, note)
	} else if !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
	c.notes = c.notes[:min(len(c.notes), maxNotes)]
}
