package admin

import (
	"slices"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// checkArguments keeps an action's argument for as long as a condition on that
// action reads it. Callers would stop sending it, and !has(args.amount) would grant.
func (p *planner) checkArguments() {
	for _, diff := range p.diffs {
		was, existed := diff.Before.(*model.Action)
		is, kept := diff.After.(*model.Action)
		if !existed || !kept {
			continue
		}
		for _, arg := range was.Args {
			if slices.ContainsFunc(is.Args, func(other model.Arg) bool { return other.Name == arg.Name }) {
				continue
			}
			for _, reader := range p.readersOf(is.Name, arg.Name) {
				p.refuse(p.drafts[is.Key], "args", "the condition of the %s %q reads the argument %s; add the new argument, change the condition, and then remove the old one",
					reader.Kind().Noun(), p.catalog.Label(reader), arg.Name)
			}
		}
	}
}

// readersOf returns the permissions for an action, and their grants, whose conditions read an argument and were not themselves edited.
func (p *planner) readersOf(action, arg string) (readers []model.Item) {
	consider := func(item model.Item) {
		text := *model.ConditionOf(item)
		if was := p.base.Get(item.Stored().Key); text == "" || was == nil || p.drafts[item.Stored().Key].gave("when") && *model.ConditionOf(was) != text {
			return
		}
		if compiled, err := condition.Compile(text); err == nil {
			if fields, _ := compiled.Reads(condition.Args); slices.Contains(fields, arg) {
				readers = append(readers, item)
			}
		}
	}
	permissions := map[string]bool{}
	for _, permission := range p.after.Catalog().Permissions {
		if slices.Contains(permission.Actions, action) || slices.Contains(permission.Actions, model.AllActions) {
			permissions[permission.ID] = true
			consider(permission)
		}
	}
	for _, grant := range p.after.Catalog().Grants {
		if slices.ContainsFunc(grant.Permissions, func(id string) bool { return permissions[id] }) {
			consider(grant)
		}
	}
	return readers
}
