package modeltest

import (
	"maps"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Naive decides requests on a random model by following the rules word for
// word, with no index and none of the engine's code.
type Naive struct{ *model.Model }

// Decide answers a request from DrawRequest, with or without supposed and active roles.
func (n Naive) Decide(r rbac.Request) bool {
	user, dn := n.subject(r.Subject)
	held := n.held(user, dn, r)
	active := held
	if r.ActiveRoles != nil {
		active = nil
		for _, name := range r.ActiveRoles {
			if active = append(active, n.Closure(n.Role(name))...); !slices.Contains(held, n.Role(name)) {
				return false
			}
		}
	}
	f := facts{
		subject: model.Values{"id": r.Subject}, args: maps.Clone(r.Args), context: r.Context,
		during: func(id string) bool { return n.during(id, r.At) },
		holds:  func(name string) bool { return slices.Contains(held, n.Role(name)) },
	}
	if user != nil {
		maps.Copy(f.subject, user.Attributes)
		f.subject["id"] = user.ID
	}
	if text, ok := f.args["amount"].(string); ok {
		var err error
		if f.args["amount"], err = strconv.ParseInt(text, 10, 64); err != nil {
			return false
		}
	}
	action := n.Actions[slices.IndexFunc(n.Actions, func(a *model.Action) bool { return a.Name == r.Action })]
	if action.Domains != nil && !n.inTargetDomains(action.Domains, r) {
		return false
	}
	satisfied := func(when string) bool { return when == "" || conditions[when](f) }
	for _, g := range n.Grants {
		lacks := slices.ContainsFunc(g.Roles, func(name string) bool { return !slices.Contains(active, n.Role(name)) })
		if lacks || g.Public && !n.inSubjectDomain("", dn) || !satisfied(g.When) {
			continue
		}
		for _, p := range n.Permissions {
			if slices.Contains(g.Permissions, p.ID) && (p.Actions[0] == "*" || slices.Contains(p.Actions, r.Action)) &&
				(n.inTargetDomains(p.Domains, r) || lists(p.Targets, r.Target)) && satisfied(p.When) {
				return true
			}
		}
	}
	return false
}

func (n Naive) dnOf(user *model.User) string {
	if user.DN != "" {
		return user.DN
	}
	return model.RDN{{Type: "uid", Value: user.ID}}.String() + ",ou=people," + n.Policy.BaseDN
}

func (n Naive) subject(name string) (*model.User, string) {
	for _, user := range n.Users {
		if strings.EqualFold(user.ID, name) || slices.Equal(steps(n.dnOf(user)), steps(name)) {
			return user, n.dnOf(user)
		}
	}
	if !strings.Contains(name, "=") {
		name = ""
	}
	return nil, name
}

// Role returns the role of that plain or qualified name.
func (n Naive) Role(name string) *model.Role {
	return n.Roles[slices.IndexFunc(n.Roles, func(r *model.Role) bool { return r.Name == name || r.Type+"="+r.Name == name })]
}

// Closure returns a role and all that it inherits, with repeats.
func (n Naive) Closure(role *model.Role) []*model.Role {
	roles := []*model.Role{role}
	for _, junior := range role.Juniors {
		roles = append(roles, n.Closure(n.Role(junior))...)
	}
	return roles
}

func inPeriod(start, end, at time.Time) bool {
	return (start.IsZero() || !at.Before(start)) && (end.IsZero() || at.Before(end))
}

func (n Naive) covers(rule *model.IssuingRule, role *model.Role) bool {
	if rule.Role != "" {
		return slices.Contains(n.Closure(n.Role(rule.Role)), role)
	}
	return rule.RoleType == "" || rule.RoleType == role.Type
}

func (n Naive) held(user *model.User, dn string, r rbac.Request) (inside []*model.Role) {
	var outside []*model.Role
	for _, rule := range n.IssuingRules {
		if user != nil && user.Disabled || !inPeriod(rule.Start, rule.End, r.At) || !n.inSubjectDomain(rule.SubjectDomain, dn) {
			continue
		}
		own := rule.Authority == "" || rule.Authority == n.Authorities[0].ID
		for _, a := range n.Assignments {
			if own && r.Roles == nil && user != nil && a.User == user.ID && n.covers(rule, n.Role(a.Role)) && inPeriod(a.From, a.Until, r.At) &&
				inPeriod(time.Time{}, a.Until, r.At.AddDate(0, 0, rule.MinRemaining.Days)) && (a.Schedule == "" || n.during(a.Schedule, r.At)) {
				inside = append(inside, n.Closure(n.Role(a.Role))...)
			}
		}
		for _, name := range r.Roles {
			role := n.Role(name)
			if !n.covers(rule, role) {
				if rule.Role == "" || !slices.Contains(n.Closure(role), n.Role(rule.Role)) {
					continue
				}
				role = n.Role(rule.Role)
			}
			if own {
				inside = append(inside, n.Closure(role)...)
			} else {
				outside = append(outside, role)
			}
		}
	}
	return append(inside, n.notWithheld(inside, outside)...)
}

func (n Naive) notWithheld(inside, outside []*model.Role) (kept []*model.Role) {
	all := slices.Clone(inside)
	for _, role := range outside {
		all = append(all, n.Closure(role)...)
	}
	for _, role := range outside {
		if !slices.ContainsFunc(n.Constraints, func(k *model.Constraint) bool {
			return k.Mode == model.Enforce && len(n.Members(k, all)) > k.Max &&
				len(n.Members(k, slices.Concat(inside, n.Closure(role)))) > len(n.Members(k, inside))
		}) {
			kept = append(kept, n.Closure(role)...)
		}
	}
	return kept
}

// Members returns those of a constraint's roles that are among some roles.
func (n Naive) Members(k *model.Constraint, roles []*model.Role) []string {
	return slices.DeleteFunc(slices.Clone(k.Roles), func(name string) bool { return !slices.Contains(roles, n.Role(name)) })
}

// Assigned returns the roles that a user's assignments give by their dates alone, with all that those inherit.
func (n Naive) Assigned(user string, at time.Time) (roles []*model.Role) {
	for _, a := range n.Assignments {
		if a.User == user && inPeriod(a.From, a.Until, at) {
			roles = append(roles, n.Closure(n.Role(a.Role))...)
		}
	}
	return roles
}

// Instants returns a time in each stretch, from Now on, in which random assignments neither start nor end.
func Instants() []time.Time {
	instants := []time.Time{Now}
	for _, offset := range days {
		if offset > 0 {
			instants = append(instants, day(offset))
		}
	}
	return instants
}

func (n Naive) during(schedule string, at time.Time) bool {
	zone, _ := time.LoadLocation(n.Policy.Timezone)
	wall := at.In(zone)
	if schedule == night {
		return wall.Hour() >= 22 || wall.Hour() < 6
	}
	return wall.Weekday() != time.Saturday && wall.Weekday() != time.Sunday && wall.Hour() >= 9 && wall.Hour() < 17
}

// steps splits a DN or URL into its levels, top first.
func steps(name string) []string {
	if u, err := url.Parse(name); err == nil && u.Host != "" {
		return append([]string{"url " + strings.ToLower(u.Hostname())}, strings.FieldsFunc(path.Clean("/"+u.Path), func(r rune) bool { return r == '/' })...)
	}
	levels := strings.FieldsFunc(strings.ToLower(strings.ReplaceAll(name, `\,`, "·")), func(r rune) bool { return r == ',' })
	for i := range levels {
		levels[i] = strings.TrimSpace(levels[i])
	}
	slices.Reverse(levels)
	return append([]string{"dn"}, levels...)
}

func inSubtree(s model.Subtree, name string, same func(a, b string) bool) bool {
	root, levels := steps(s.Root()), steps(name)
	layer := len(levels) - len(root)
	return layer >= s.Min && (s.Max == nil || layer <= *s.Max) && slices.EqualFunc(root, levels[:len(root)], same)
}

func inDomain(includes []model.Subtree, name string) bool {
	return slices.ContainsFunc(includes, func(include model.Subtree) bool {
		return inSubtree(include, name, func(a, b string) bool { return a == b }) &&
			!slices.ContainsFunc(include.Exclude, func(exclude model.Subtree) bool { return inSubtree(exclude, name, strings.EqualFold) })
	})
}

func (n Naive) inSubjectDomain(id, dn string) bool {
	return slices.ContainsFunc(n.SubjectDomains, func(d *model.SubjectDomain) bool { return (id == "" || d.ID == id) && inDomain(d.Include, dn) })
}

func (n Naive) inTargetDomains(ids []string, r rbac.Request) bool {
	return slices.ContainsFunc(n.TargetDomains, func(d *model.TargetDomain) bool {
		return slices.Contains(ids, d.ID) && (r.Target.Type == "dn" || r.Target.Type == "url") && inDomain(d.Include, r.Target.ID) &&
			(d.ObjectClasses == nil || r.Resource != nil)
	})
}

func lists(targets []string, t model.Target) bool {
	return slices.ContainsFunc(targets, func(listed string) bool {
		if t.Type == "dn" || t.Type == "url" {
			return slices.Equal(steps(listed), steps(t.ID))
		}
		return listed == t.Type+":*" || listed == t.Type+":"+t.ID
	})
}
