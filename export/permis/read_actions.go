package permis

import (
	"slices"
	"strings"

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
	for _, reference := range e.all("TargetDomain") {
		if r.refer(r.targetDomains, reference, "target domain", reference.get("ID")) == nil {
			continue
		}
		// The domain is kept even if empty: an action without domains could be granted anywhere.
		d := r.domains[reference.get("ID")]
		r.addDomain(d)
		if a.item.Domains = append(a.item.Domains, d.item.ID); d.targets != nil {
			r.leaveOut(reference, "an action's domains cannot hold TYPE:ID targets, so %q is not granted on %s", a.item.Name, strings.Join(d.targets, ", "))
		}
	}
}

// addAction settles the arguments. One that a set operator reads stays
// undeclared, since a declared argument has one value. One without a type gets
// the type that every clause demands of it, which changes no decision.
func (r *reader) addAction(a *action) {
	several, scalar := map[string]bool{}, map[operand]bool{}
	for _, condition := range a.conditions {
		for _, t := range condition.tests() {
			for _, o := range t.operands {
				if o.source == fromArg {
					several[o.text], scalar[o] = several[o.text] || isSetOperator(t.op), true
				}
			}
		}
	}
	a.item.Args = slices.DeleteFunc(a.item.Args, func(arg model.Arg) bool { return several[arg.Name] })
	for i, arg := range a.item.Args {
		for _, kind := range []valueType{typeInteger, typeReal, typeBoolean, typeTime} {
			typed := model.Arg{Name: arg.Name, Type: argTypes[kind]}
			otherwise := func(other valueType) bool {
				return scalar[operand{fromArg, other, arg.Name}] && !readableAs(kind, other)
			}
			if a.item.Args[i].Type == "" && scalar[operand{fromArg, kind, arg.Name}] && !slices.ContainsFunc(valueTypes, otherwise) &&
				!slices.ContainsFunc(a.conditions, func(t *term) bool { return !t.checks(typed, true) }) {
				a.item.Args[i] = typed
			}
		}
	}
	r.add(a.at, a.item)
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
