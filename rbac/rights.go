package rbac

import (
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
)

// Right is a permission that a grant gives to a role or a user. The conditions
// of both are weighed only when a request comes.
type Right struct {
	Permission *model.Permission
	Grant      *model.Grant
	// Needs has an entry for each role of the grant, and none for a public one.
	Needs []Need
}

// RoleRights returns a role's own and inherited permissions. Those that it has
// only together with another role have a need that is not met.
func (s *Snapshot) RoleRights(role model.Key) []Right {
	p := s.policy
	holdings := []Holding{{Role: p.role(role).item, Counts: true}}
	return p.rights(holdings, func(g *grant) bool {
		return slices.ContainsFunc(g.roles, func(needed roleID) bool { return p.leadsTo(holdings[0], needed) })
	})
}

// UserRights returns a user's effective permissions at a time, public ones included.
func (s *Snapshot) UserRights(user model.Key, at time.Time) []Right {
	p := s.person(user)
	if p == nil {
		return nil
	}
	held := s.appendHeld(nil, p, at)
	return s.policy.rights(s.Holdings(user, at), func(g *grant) bool { return s.policy.meets(g, held, s.groups.get(p.group)) })
}

func (p *policy) rights(holdings []Holding, wanted func(*grant) bool) (rights []Right) {
	for _, g := range p.grants {
		if !wanted(g) {
			continue
		}
		var needs []Need
		for _, role := range g.roles {
			need := p.need(role, holdings, false)
			need.Met = need.Holding != nil && need.Holding.Counts
			needs = append(needs, need)
		}
		for _, permission := range g.permissions {
			rights = append(rights, Right{permission.item, g.item, needs})
		}
	}
	return rights
}

// SubjectDomains returns the subject domains that a user lies in.
func (s *Snapshot) SubjectDomains(user model.Key) (domains []*model.SubjectDomain) {
	if p := s.person(user); p != nil {
		for _, key := range s.groups.get(p.group).domains {
			domains = append(domains, s.policy.catalog.Get(key).(*model.SubjectDomain))
		}
	}
	return domains
}
