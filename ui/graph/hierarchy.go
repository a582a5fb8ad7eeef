package graph

import (
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
)

// Past these limits a drawing cannot be read, and a neighbourhood stands in for it.
const (
	MaxRoles = 120
	maxEdges = 360
)

// Hierarchy draws some roles and the inheritance among them. It returns nil if they are too many.
func Hierarchy(s *rbac.Snapshot, roles []*model.Role) *Graph {
	if len(roles) > MaxRoles {
		return nil
	}
	g := ofRoles(s, roles, func(role *model.Role) string { return ui.URLOf(role) })
	if len(g.edges) > maxEdges {
		return nil
	}
	g.title = "The role hierarchy"
	return g
}

// Neighbourhood draws a role with its nearest seniors and juniors, limit roles
// at most. A role says how many of its own neighbours were left out.
func Neighbourhood(s *rbac.Snapshot, focus *model.Role, limit int, link func(*model.Role) string) *Graph {
	seniors, juniors := nearest(focus, s.Seniors, limit-1), nearest(focus, s.Juniors, limit-1)
	// Each side has half of the room, and what the other leaves over.
	seniors = seniors[:min(len(seniors), max((limit-1)/2, limit-1-len(juniors)))]
	juniors = juniors[:min(len(juniors), limit-1-len(seniors))]
	roles := append(append([]*model.Role{focus}, seniors...), juniors...)
	g := ofRoles(s, roles, link)
	if len(g.edges) > maxEdges {
		return Neighbourhood(s, focus, len(roles)*3/4, link)
	}
	g.title = "The place of " + g.nodes[0].label + " in the hierarchy"
	g.nodes[0].tone, g.nodes[0].url = ui.Info, ""

	above, below := make([]int, len(roles)), make([]int, len(roles))
	for _, e := range g.edges {
		below[e.from]++
		above[e.to]++
	}
	for i, role := range roles {
		var more []string
		if n := len(s.Seniors(role.Key)) - above[i]; n > 0 && i <= len(seniors) {
			more = append(more, phrase.Count(n, "more senior", "more seniors"))
		}
		if n := len(role.Juniors) - below[i]; n > 0 && (i == 0 || i > len(seniors)) {
			more = append(more, phrase.Count(n, "more junior", "more juniors"))
		}
		g.nodes[i].caption = strings.Join(more, ", ")
	}
	return g
}

// nearest returns up to limit roles that next leads to, breadth first.
func nearest(from *model.Role, next func(model.Key) []*model.Role, limit int) []*model.Role {
	found, seen := []*model.Role{from}, map[model.Key]bool{}
	for i := 0; i < len(found) && len(found) <= limit; i++ {
		for _, role := range next(found[i].Key) {
			if !seen[role.Key] && len(found) <= limit {
				seen[role.Key], found = true, append(found, role)
			}
		}
	}
	return found[1:]
}

func ofRoles(s *rbac.Snapshot, roles []*model.Role, link func(*model.Role) string) *Graph {
	g := &Graph{verb: "inherits", directions: []direction{down, across}}
	index := make(map[model.Key]int, len(roles))
	for _, role := range roles {
		index[role.Key] = g.add(node{label: role.Name, url: link(role)})
	}
	for i, role := range roles {
		for _, junior := range s.Juniors(role.Key) {
			if j, shown := index[junior.Key]; shown {
				g.edges = append(g.edges, edge{from: i, to: j})
			}
		}
	}
	return g
}
