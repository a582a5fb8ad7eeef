package permis

import (
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// action is an Action, whose arguments' types are settled once the clauses are read.
type action struct {
	at   *element
	item *model.Action
	// stated holds the arguments by name. Those of DTD 7 have no type.
	stated map[string]valueType
	// conditions are those of the clauses that grant it.
	conditions []*term
}

func (r *reader) action(e *element) {
	a := &action{at: e, item: &model.Action{Name: r.declare(&r.actionNames, e, "Name")}, stated: map[string]valueType{}}
	r.actions[a.item.Name], r.actionOrder = a, append(r.actionOrder, a)
	if e.has("ID") {
		r.declare(&r.actionIDs, e, "ID")
	}
	if e.has("Args") && (e.has("ID") || e.children != nil) {
		r.fail(e, "it has both Args, from DTD 7, and the ID or children of PERMIS 5; keep to one dialect")
	}
	declare := func(at *element, name string, kind valueType) {
		if _, repeated := a.stated[name]; repeated {
			r.fail(at, "the argument %q is declared twice", name)
		} else if name == "" {
			r.fail(at, "an argument has no name")
		}
		a.stated[name], a.item.Args = kind, append(a.item.Args, model.Arg{Name: name, Type: argTypes[kind]})
	}
	for _, name := range splitNames(e.get("Args")) {
		declare(e, name, "")
	}
	for _, argument := range e.all("Argument") {
		declare(argument, argument.get("Name"), r.valueType(argument))
	}
	if len(a.item.Args) > maxArguments {
		r.fail(e, "it has more than %d arguments", maxArguments)
	}
	for _, reference := range e.all("TargetDomain") {
		if r.refer(r.targetDomains, reference, "target domain", reference.get("ID")) == nil {
			continue
		}
		// The domain is kept even if empty: an action without domains could be granted anywhere.
		d := r.domains[reference.get("ID")]
		r.addDomain(d)
		if a.item.Domains = append(a.item.Domains, d.item.ID); d.targets != nil {
			r.leaveOut(reference, "an action's domains cannot hold TYPE:ID targets, so %q is not granted on %s", a.item.Name, phrase.Some(d.targets, 5))
		}
	}
}

// addAction settles the arguments. One that a set operator reads stays
// undeclared, since a declared argument has one value.
func (r *reader) addAction(a *action) {
	uses := map[string][]argumentUse{}
	for _, condition := range a.conditions {
		for _, t := range condition.tests() {
			for _, o := range t.operands {
				if o.source == fromArg && t.op != "PRESENT" {
					uses[o.text] = append(uses[o.text], argumentUse{t.op, o.kind})
				}
			}
		}
	}
	a.item.Args = slices.DeleteFunc(a.item.Args, func(arg model.Arg) bool {
		return slices.ContainsFunc(uses[arg.Name], func(use argumentUse) bool { return isSetOperator(use.op) })
	})
	for i, arg := range a.item.Args {
		a.item.Args[i].Type = r.settledType(a, arg, uses[arg.Name])
	}
	if !a.at.has("ID") && a.at.children == nil {
		r.add(a.at, a.item, "name", "args") // DTD 7 has no way to give or take away an action's domains
		return
	}
	r.add(a.at, a.item)
}

// argumentUse is a comparison that reads an argument as a type.
type argumentUse struct {
	op   string
	kind valueType
}

// settledType keeps the model's type of an argument where the file cannot state
// it, since the model's own conditions rely on it. Otherwise an argument without
// a type gets the one that every clause demands, which changes no decision.
func (r *reader) settledType(a *action, arg model.Arg, uses []argumentUse) model.ArgType {
	suits := func(declared model.ArgType) bool {
		return !slices.ContainsFunc(uses, func(use argumentUse) bool {
			return !readableAs(typeOfArg(declared), use.kind) || declared == model.ArgDN && use.op != "Subordinate"
		})
	}
	if r.options.Stored != nil {
		for _, stored := range r.options.Stored.Named(model.KindAction, a.item.Name) {
			for _, old := range stored.(*model.Action).Args {
				if old.Name == arg.Name && (arg.Type == "" || arg.Type == model.ArgString && old.Type == model.ArgDN) && suits(old.Type) {
					return old.Type
				}
			}
		}
	}
	for _, use := range unique(uses) {
		typed := model.Arg{Name: arg.Name, Type: argTypes[use.kind]}
		if arg.Type == "" && use.kind != typeString && suits(typed.Type) &&
			!slices.ContainsFunc(a.conditions, func(t *term) bool { return !t.checks(typed, true) }) {
			return typed.Type
		}
	}
	return arg.Type
}

// readableAs reports whether converting an argument to its declared type leaves
// unchanged what it then reads as in another type.
func readableAs(declared, used valueType) bool {
	return declared == used || declared == typeString || declared == typeInteger && used == typeReal
}

// allowedActions returns the actions of a Target: all of the file's if it lists none.
func (r *reader) allowedActions(target *element) []*action {
	references := target.all("AllowedAction")
	if !target.has("Actions") && references == nil {
		return r.actionOrder
	}
	var actions []*action
	for _, reference := range references {
		if declaration := r.refer(r.actionIDs, reference, "action with the ID", reference.get("ID")); declaration != nil {
			actions = append(actions, r.actions[declaration.get("Name")])
		}
	}
	list := target.get("Actions")
	names := splitNames(list)
	switch {
	case !target.has("Actions"):
	case references != nil:
		r.fail(target, "it has both Actions, from DTD 7, and <AllowedAction>, from PERMIS 5; keep to one dialect")
	case list == "":
		r.fail(target, "Actions is empty; name the actions, or leave the attribute out to grant them all")
	case len(names) > 1 && !strings.Contains(list, ",") && r.actions[list] != nil:
		if !slices.ContainsFunc(names, func(name string) bool { return r.actions[name] == nil }) {
			r.fail(target, "Actions=%q could mean one action or several; write commas between the names, or one after a single name", list)
		}
		names = []string{list}
	}
	for _, name := range names {
		if r.refer(r.actionNames, target, "action", name) != nil {
			actions = append(actions, r.actions[name])
		}
	}
	return unique(actions)
}
