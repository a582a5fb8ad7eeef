package rbac

import (
	"fmt"
	"maps"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// scope shows a request to conditions. Each part is worked out when first asked for.
type scope struct {
	snapshot *Snapshot
	request  Request
	action   *action

	who                                       *subject
	subjectFields, resourceFields, args, more map[string]any
}

func (s *Snapshot) newScope(r Request, a *action) *scope {
	return &scope{snapshot: s, request: r, action: a}
}

// scopeFor makes the scope on first use, so that a decision without conditions allocates nothing.
func (s *Snapshot) scopeFor(known **scope, r *Request, a *action) *scope {
	if *known == nil {
		*known = s.newScope(*r, a)
	}
	return *known
}

func (sc *scope) satisfies(c *condition.Condition) bool {
	result, err := c.Eval(sc)
	return err == nil && result
}

func (sc *scope) subject() *subject {
	if sc.who == nil {
		sc.who = sc.snapshot.subjectOf(&sc.request)
	}
	return sc.who
}

// Values implements condition.Scope.
func (sc *scope) Values(variable string) map[string]any {
	once := func(known *map[string]any, build func() map[string]any) map[string]any {
		if *known == nil {
			*known = build()
		}
		return *known
	}
	switch variable {
	case condition.Subject:
		return once(&sc.subjectFields, sc.describeSubject)
	case condition.Resource:
		return once(&sc.resourceFields, sc.describeResource)
	case condition.Args:
		return once(&sc.args, sc.convertArgs)
	case condition.Context:
		return once(&sc.more, func() map[string]any { return plain(sc.request.Context) })
	case condition.Action:
		return map[string]any{"name": sc.request.Action}
	}
	return nil
}

// plain is Values.Plain, without the copy where nothing would change.
func plain(values model.Values) map[string]any {
	for _, value := range values {
		switch value.(type) {
		case string, bool, int64:
		default:
			return values.Plain()
		}
	}
	return values
}

// overlay returns a new map in which later layers win.
func overlay(layers ...map[string]any) map[string]any {
	merged := map[string]any{}
	for _, layer := range layers {
		maps.Copy(merged, layer)
	}
	return merged
}

func (sc *scope) describeSubject() map[string]any {
	who := sc.subject()
	fields := overlay(plain(sc.request.SubjectProperties))
	fields["id"], fields["dn"] = sc.request.Subject, who.dn.String()
	if who.person == nil {
		return fields
	}
	user := who.person.user
	delete(fields, "credentials") // only the model can say which a stored user has
	maps.Copy(fields, user.Attributes)
	for name, value := range map[string]string{"id": user.ID, "name": user.Name, "email": user.Email} {
		if value != "" {
			fields[name] = value
		}
	}
	return fields
}

func (sc *scope) target() model.Target {
	t, _ := readTarget(sc.request.Target, nil) // a request that gets as far as a condition has a readable one
	return t.Canonical()
}

func (sc *scope) describeResource() map[string]any {
	t := sc.target()
	var stored model.Values
	if resource := model.Lookup[*model.Resource](sc.snapshot.policy.catalog, t.String()); resource != nil && model.SplitTarget(resource.Target).Canonical() == t {
		stored = resource.Attributes
	}
	fields := overlay(stored, plain(sc.request.Resource))
	fields["type"], fields["id"] = t.Type, t.ID
	return fields
}

func (sc *scope) convertArgs() map[string]any {
	args := plain(sc.request.Args)
	copied := false
	for _, arg := range sc.action.item.Args {
		given := sc.request.Args[arg.Name]
		if _, whole := args[arg.Name].(int64); given == nil || whole && arg.Type == model.ArgInt {
			continue
		}
		if !copied {
			args, copied = maps.Clone(args), true
		}
		args[arg.Name], _ = convertArg(given, arg.Type, sc.snapshot.policy.catalog.Zone()) // unfitArg has passed it
	}
	return args
}

// Now implements condition.Scope.
func (sc *scope) Now() time.Time { return sc.request.At.UTC().Truncate(time.Second) }

// During implements condition.Scope.
func (sc *scope) During(id string) (bool, error) {
	catalog := sc.snapshot.policy.catalog
	schedule := model.Lookup[*model.Schedule](catalog, id)
	if schedule == nil {
		return false, fmt.Errorf("there is no schedule %q", id)
	}
	return schedule.Covers(sc.request.At, catalog.Zone()), nil
}

// Holds implements condition.Scope.
func (sc *scope) Holds(name string) (bool, error) {
	role, known := sc.snapshot.policy.roleNamed(name)
	if !known {
		return false, fmt.Errorf("there is no role %q", name)
	}
	return sc.snapshot.policy.reach(sc.subject().held, role), nil
}

// TargetType implements condition.Scope.
func (sc *scope) TargetType(variable, field string) string {
	switch variable {
	case condition.Subject:
		return model.TargetDN
	case condition.Resource:
		return sc.target().Type
	}
	for _, arg := range sc.action.item.Args {
		if arg.Name == field && arg.Type == model.ArgDN {
			return model.TargetDN
		}
	}
	return ""
}
