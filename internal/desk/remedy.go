package desk

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/condition"
)

// MaxRemedies is how many remedies are returned.
const MaxRemedies = 10

// Remedy is a role, or several that a grant asks for together, with which a denied request would be allowed.
type Remedy struct {
	Roles []*model.Role
	// Gains are all the permissions that would come with them.
	Gains    []Permission
	Obstacle *Obstacle
}

// Remedies returns the smallest roles that would allow a user's request, those
// that bring the fewest permissions first, and how many there are in all.
func (d *Desk) Remedies(user *model.User, request rbac.Request) (remedies []Remedy, total int) {
	if d.Snapshot.Decide(request) {
		return nil, 0
	}
	held := roleSet{}
	for _, h := range d.Snapshot.Holdings(user.Key, request.At) {
		if h.Counts {
			d.addWithJuniors(held, h.Role)
		}
	}
	has := d.permissions(user, held)
	for _, roles := range d.smallest(d.sufficient(user, request, held)) {
		with := maps.Clone(held)
		d.addWithJuniors(with, roles...)
		remedies = append(remedies, Remedy{Roles: roles, Gains: d.permissions(user, with).without(has).sorted()})
	}
	slices.SortFunc(remedies, func(a, b Remedy) int {
		return cmp.Or(len(a.Gains)-len(b.Gains), len(a.Roles)-len(b.Roles), strings.Compare(a.Roles[0].Name, b.Roles[0].Name))
	})
	total, remedies = len(remedies), remedies[:min(len(remedies), MaxRemedies)]
	for i := range remedies {
		remedies[i].Obstacle = d.WhyNot(user, remedies[i].Roles...)
	}
	return remedies, total
}

// sufficient tries what each grant of the action lacks, and keeps what turns the decision.
func (d *Desk) sufficient(user *model.User, request rbac.Request, held roleSet) (sets [][]*model.Role) {
	tried := map[string]bool{}
	try := func(roles ...*model.Role) bool {
		roles = d.tops(slices.DeleteFunc(slices.Clone(roles), func(role *model.Role) bool { return held[role] }))
		id := fmt.Sprintf("%q", d.Labels(roles))
		if _, known := tried[id]; !known && len(roles) > 0 {
			if tried[id] = d.allowsWith(user, request, roles); tried[id] {
				sets = append(sets, roles)
			}
		}
		return tried[id]
	}
	for _, g := range d.index().all {
		for _, p := range g.permissions {
			if !mayBeAbout(p.Permission, request) || try(g.roles...) {
				continue
			}
			asked := slices.Concat(d.rolesAskedBy(p.When), d.rolesAskedBy(p.Condition))
			for _, role := range asked {
				try(append(slices.Clone(g.roles), role)...)
			}
			try(slices.Concat(g.roles, asked)...)
		}
	}
	for _, roles := range slices.Clone(sets) {
		if len(roles) == 1 {
			continue
		}
		for _, senior := range d.Snapshot.AllSeniors(roles[0].Key) {
			if d.inheritsAll([]*model.Role{senior}, roles) {
				try(senior)
			}
		}
	}
	return sets
}

// mayBeAbout spares the decision for permissions that plainly concern something
// else. Domains, DNs and URLs are left to the engine.
func mayBeAbout(p *model.Permission, request rbac.Request) bool {
	if p.Actions[0] != model.AllActions && !slices.Contains(p.Actions, request.Action) {
		return false
	}
	placed := func(t model.Target) bool { return t.Type == model.TargetDN || t.Type == model.TargetURL }
	asked := request.Target.Canonical()
	return len(p.Domains) > 0 || placed(asked) || slices.ContainsFunc(p.Targets, func(text string) bool {
		listed := model.SplitTarget(text)
		return placed(listed) || listed.ID == model.AnyID || listed.Canonical() == asked
	})
}

// tops leaves out the roles that come with another of them.
func (d *Desk) tops(roles []*model.Role) []*model.Role {
	slices.SortFunc(roles, func(a, b *model.Role) int { return cmp.Or(byName(a.Name, b.Name), cmp.Compare(a.Key, b.Key)) })
	roles = slices.Compact(roles)
	return slices.DeleteFunc(slices.Clone(roles), func(role *model.Role) bool {
		return slices.ContainsFunc(roles, func(other *model.Role) bool { return other != role && d.Snapshot.Path(other.Key, role.Key) != nil })
	})
}

func (d *Desk) inheritsAll(seniors, juniors []*model.Role) bool {
	return !slices.ContainsFunc(juniors, func(junior *model.Role) bool {
		return !slices.ContainsFunc(seniors, func(senior *model.Role) bool { return d.Snapshot.Path(senior.Key, junior.Key) != nil })
	})
}

// smallest drops each set that contains or inherits all of another with no more roles.
func (d *Desk) smallest(sets [][]*model.Role) [][]*model.Role {
	byFirst := map[*model.Role][]int{}
	for i, roles := range sets {
		byFirst[roles[0]] = append(byFirst[roles[0]], i)
	}
	var kept [][]*model.Role
	for i, roles := range sets {
		all, needless := roleSet{}, false
		d.addWithJuniors(all, roles...)
		for role := range all {
			needless = needless || slices.ContainsFunc(byFirst[role], func(j int) bool {
				return j != i && len(sets[j]) <= len(roles) && !slices.ContainsFunc(sets[j], func(r *model.Role) bool { return !all[r] })
			})
		}
		if !needless {
			kept = append(kept, roles)
		}
	}
	return kept
}

// allowsWith decides on a snapshot in which the user has been given the roles,
// whether or not a constraint would let them be.
func (d *Desk) allowsWith(user *model.User, request rbac.Request, roles []*model.Role) bool {
	version := d.Snapshot.Version()
	version.Revision++
	given := map[model.Key]model.Item{}
	for _, role := range roles {
		version.LastKey++
		given[version.LastKey] = &model.Assignment{
			Meta: model.Meta{Key: version.LastKey, Revision: version.Revision},
			User: user.ID, UserKey: user.Key, Role: d.Snapshot.Catalog().Label(role), RoleKey: role.Key,
		}
	}
	after, err := d.Snapshot.Apply(version, maps.All(given), d.Now)
	return err == nil && after.Decide(request)
}

// rolesAskedBy returns the roles that a condition tests for with holds().
func (d *Desk) rolesAskedBy(when string) (roles []*model.Role) {
	if !strings.Contains(when, "holds") {
		return nil
	}
	compiled, err := condition.Compile(when)
	if err != nil {
		return nil // a snapshot holds none that fail
	}
	for _, mention := range compiled.Mentions() {
		if role := model.Lookup[*model.Role](d.Snapshot.Catalog(), mention.Name); mention.Kind == model.KindRole && role != nil {
			roles = append(roles, role)
		}
	}
	return roles
}
