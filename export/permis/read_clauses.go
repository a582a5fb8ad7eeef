package permis

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// clause is a TargetAccess. It becomes one grant, with a permission for each set of actions.
type clause struct {
	at        *element
	roles     []string
	parts     []*clausePart
	condition *term
}

// clausePart is the Targets of a clause that list the same actions.
type clausePart struct {
	actions    []*action
	permission *model.Permission
}

func (r *reader) clauses(policy *element) {
	ids := r.declareOptionalIDs(policy.children)
	var kept []*clause
	for _, e := range policy.children {
		c := r.clause(e)
		if r.expansion > maxExpansion {
			return
		}
		switch operator := e.find("Operator"); {
		case e.child("Obligations") != nil:
			r.leaveOut(e, "%s carries obligations, which nothing here would hand to the caller, so the whole clause is left out", c)
		case operator != nil:
			r.leaveOut(e, "%s calls a function of its application on line %d, so the whole clause is left out", c, operator.line)
		case c.parts != nil:
			kept = append(kept, c)
			for _, part := range c.parts {
				for _, a := range part.actions {
					a.conditions = append(a.conditions, c.condition)
				}
			}
		}
	}
	if r.failed() {
		return
	}
	for _, a := range r.actionOrder {
		r.addAction(a)
	}
	for _, c := range kept {
		r.addClause(c, ids)
	}
}

func (c *clause) String() string {
	if id := c.at.get("ID"); id != "" {
		return fmt.Sprintf("%q", id)
	}
	return "the clause"
}

func (r *reader) clause(e *element) *clause {
	c := &clause{at: e, condition: always}
	for _, role := range e.child("RoleList").children {
		if !role.has("Type") || !role.has("Value") {
			r.fail(role, "a role that is granted something needs both Type and Value")
			continue
		}
		c.roles = append(c.roles, r.role(role))
	}
	var granted []*action
	parts := map[string]*clausePart{}
	for _, target := range e.child("TargetList").children {
		actions := r.allowedActions(target)
		granted = append(granted, actions...)
		domains, targets := r.target(target.children[0])
		if !r.afford(target, len(actions)+len(targets)) {
			return c
		}
		if domains == nil && targets == nil {
			continue // refused or listed already
		}
		names := make([]string, len(actions))
		for i, a := range actions {
			names[i] = a.item.Name
		}
		key := strings.Join(slices.Sorted(slices.Values(names)), "\n")
		if parts[key] == nil {
			parts[key] = &clausePart{actions, &model.Permission{Actions: names}}
			c.parts = append(c.parts, parts[key])
		}
		p := parts[key].permission
		p.Domains, p.Targets = append(p.Domains, domains...), append(p.Targets, targets...)
	}
	granted = unique(granted)
	if condition := e.child("IF"); condition != nil && r.afford(condition, len(granted)*condition.size()) {
		c.condition = conditionReader{r, granted}.term(condition.children[0], true)
	}
	return c
}

func (r *reader) target(e *element) (domains, targets []string) {
	if e.name == "TargetName" {
		return r.targetName(e)
	}
	if r.refer(r.targetDomains, e, "target domain", e.get("ID")) == nil {
		return nil, nil
	}
	d := r.domains[e.get("ID")]
	if d.item.Include != nil {
		domains = []string{d.item.ID}
	}
	return domains, d.targets
}

func (r *reader) addClause(c *clause, ids idSet) {
	grant := &model.Grant{ID: c.at.get("ID"), Roles: c.roles, Public: c.roles == nil}
	if grant.ID == "" {
		grant.ID = ids.claim(r.describe(c), " ")
	}
	for _, part := range c.parts {
		p := part.permission
		if p.ID = grant.ID; len(c.parts) > 1 {
			p.ID = ids.claim(grant.ID+": "+phrase.Some(p.Actions, 3), " ")
		}
		// An argument needs no conversion where every action declares it alike.
		declared := slices.Clone(part.actions[0].item.Args)
		for _, a := range part.actions {
			declared = slices.DeleteFunc(declared, func(arg model.Arg) bool { return !slices.Contains(a.item.Args, arg) })
		}
		// The length is checked first, since it bounds the work of looking for guards.
		cel, condition := celWriter{declared}, withoutTypeGuards(c.condition, declared)
		if utf8.RuneCountInString(cel.condition(condition)) > model.MaxTextLength {
			r.fail(c.at.child("IF"), "the condition comes to more than %s characters; split the clause", phrase.Number(model.MaxTextLength))
			return
		}
		p.When = cel.condition(withoutPresenceGuards(condition))
		r.add(c.at, p, "id", "actions", "domains", "targets", "when")
		grant.Permissions = append(grant.Permissions, p.ID)
	}
	r.add(c.at, grant)
}

// describe names a clause that has no ID by what it says, so that the name
// survives a reordering of the file: "member: GET on site (my-policy)".
func (r *reader) describe(c *clause) string {
	var roles, actions, places []string
	for _, role := range c.at.child("RoleList").children {
		roles = append(roles, role.get("Value"))
	}
	for _, target := range c.at.child("TargetList").children {
		if !target.has("Actions") && len(target.children) == 1 {
			actions = []string{"any action"}
		}
	}
	listed := actions == nil
	for _, part := range c.parts {
		places = append(append(places, part.permission.Domains...), part.permission.Targets...)
		if listed {
			actions = append(actions, part.permission.Actions...)
		}
	}
	return fmt.Sprintf("%s: %s on %s (%s)",
		cmp.Or(phrase.Some(roles, 3), "public"), phrase.Some(unique(actions), 3), phrase.Some(unique(places), 3), r.policyName)
}
