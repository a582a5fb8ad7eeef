package permis

import (
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
)

func (r *reader) hierarchy(policy *element) {
	r.roles = registry{}
	for _, spec := range policy.children {
		roleType := r.declare(&r.roleTypes, spec, "Type")
		if spec.get("OID") == "" {
			r.fail(spec, "OID is empty")
		}
		r.add(spec, &model.RoleType{Name: roleType, OID: spec.get("OID")})
		var declared registry
		folded := registry{}
		for _, e := range spec.children {
			name := r.declare(&declared, e, "Value")
			r.refuseCollision(e, roleType, folded[model.FoldName(name)])
			r.roles[roleType+"="+name], folded[model.FoldName(name)] = e, e
		}
		for _, e := range spec.children {
			role := &model.Role{Name: e.get("Value"), Type: roleType}
			for _, sub := range e.children {
				r.refer(declared, sub, roleType+" role", sub.get("Value"))
				role.Juniors = append(role.Juniors, roleType+"="+sub.get("Value"))
			}
			r.add(e, role, "name", "type", "juniors")
		}
		finished := map[*element]bool{}
		for _, e := range spec.children {
			if !r.acyclic(e, declared, finished, nil) {
				break
			}
		}
	}
}

// refuseCollision keeps apart what PERMIS keeps apart: the model would make one role of both.
func (r *reader) refuseCollision(e *element, roleType string, earlier *element) {
	name := e.get("Value")
	if earlier != nil && earlier.get("Value") != name {
		r.fail(e, "the role %q collides with %q on line %d: role names here ignore letter case, so rename one", name, earlier.get("Value"), earlier.line)
	}
	if r.options.Stored == nil {
		return
	}
	for _, stored := range r.options.Stored.RolesOfType(roleType, name) {
		if stored.Ident() != name {
			r.fail(e, "the role %q collides with the model's %q: role names here ignore letter case, so rename one", name, stored.Ident())
		}
	}
}

// acyclic walks down from a role. In finished, a role on the present path is false.
func (r *reader) acyclic(role *element, declared registry, finished map[*element]bool, path []string) bool {
	if role == nil || finished[role] {
		return true
	}
	finished[role], path = false, append(path, role.get("Value"))
	for _, sub := range role.children {
		name := sub.get("Value")
		if done, seen := finished[declared[name]]; seen && !done {
			r.fail(sub, "the roles inherit in a cycle: %s → %s", strings.Join(path[slices.Index(path, name):], " → "), name)
			return false
		}
		if !r.acyclic(declared[name], declared, finished, path) {
			return false
		}
	}
	finished[role] = true
	return true
}

// role returns the type=name of the role that a Role element names in full.
func (r *reader) role(e *element) string {
	name := e.get("Type") + "=" + e.get("Value")
	if r.refer(r.roleTypes, e, "role type", e.get("Type")) != nil {
		r.refer(r.roles, e, "role", name)
	}
	return name
}
