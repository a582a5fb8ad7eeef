package rbac

import (
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// policy is a catalog with every name resolved and every look-up indexed.
type policy struct {
	catalog *model.Catalog

	// roles is indexed by roleID. A removed role leaves an entry that reaches nothing.
	roles   []role
	roleIDs map[model.Key]roleID

	subjectDomains, targetDomains domainIndex
	domains                       map[model.Key]*domain
	schedules                     map[model.Key]*model.Schedule
	actions                       map[string]*action
	grants                        []*grant
	rules                         []*rule
	constraints                   []*constraint
	// guarded are the roles that need approval.
	guarded []roleID
	// conditions is by text, and is handed on so that a change compiles only what is new.
	conditions map[string]*condition.Condition
}

type permission struct {
	item   *model.Permission
	when   *condition.Condition
	grants []*grant
	// holders are the roles that have it, by inheritance too, through a grant to
	// one role with no condition. intricate lists the other grants.
	holders   bitset.BitSet
	intricate []*grant
	domains   []*domain
}

type grant struct {
	item        *model.Grant
	roles       []roleID
	when        *condition.Condition
	permissions []*permission
}

type compiler struct {
	*policy
	problems problems
	earlier  map[string]*condition.Condition
}

func compile(catalog *model.Catalog, roleIDs map[model.Key]roleID, earlier map[string]*condition.Condition) (*policy, problems) {
	c := compiler{earlier: earlier, policy: &policy{
		catalog: catalog, roleIDs: roleIDs, domains: map[model.Key]*domain{}, schedules: map[model.Key]*model.Schedule{},
		actions: map[string]*action{}, conditions: map[string]*condition.Condition{},
	}}
	if roleIDs == nil {
		c.roleIDs = map[model.Key]roleID{}
	}
	// The later steps count on every name finding its item.
	if c.checkNames(); c.problems != nil {
		return nil, c.problems
	}
	if c.compileRoles(); c.problems != nil {
		return nil, c.problems
	}
	for _, schedule := range catalog.Schedules {
		c.schedules[schedule.Key] = schedule
	}
	c.compileDomains()
	c.compileActions()
	c.compileGrants()
	c.compileRules()
	c.compileConstraints()
	return c.policy, c.problems
}

func (c *compiler) checkNames() {
	for _, item := range c.catalog.All() {
		for _, reference := range item.References() {
			if !reference.Loose && reference.Kind.IsDefinition() {
				c.checkName(item, reference.Field, reference.Kind, *reference.Name)
			}
		}
		if text := model.ConditionOf(item); text != nil && *text != "" {
			c.compileCondition(item, *text)
		}
	}
}

func (c *compiler) checkName(item model.Item, field string, kind model.Kind, name string) {
	if _, err := c.catalog.Find(kind, name); err != nil {
		c.problems.add(item, field, "%v", err)
	}
}

func (c *compiler) compileCondition(item model.Item, text string) {
	compiled := c.earlier[text]
	if compiled == nil {
		compiled = c.conditions[text]
	}
	if compiled == nil {
		var err error
		if compiled, err = condition.Compile(text); err != nil {
			c.problems.add(item, "when", "the condition cannot be used: %v", err)
			return
		}
	}
	c.conditions[text] = compiled
	for _, mention := range compiled.Mentions() {
		if !mention.Loose {
			c.checkName(item, "when", mention.Kind, mention.Name)
		}
	}
}

func (c *compiler) compileGrants() {
	permissions := make(map[string]*permission, len(c.catalog.Permissions))
	for _, item := range c.catalog.Permissions {
		p := &permission{item: item, when: c.conditions[item.When], domains: c.namedDomains(item.Domains)}
		permissions[item.ID] = p
	}
	for _, item := range c.catalog.Grants {
		g := &grant{item: item, roles: c.namedRoles(item.Roles), when: c.conditions[item.When]}
		c.grants = append(c.grants, g)
		for _, id := range item.Permissions {
			p := permissions[id]
			g.permissions, p.grants = append(g.permissions, p), append(p.grants, g)
			if len(g.roles) != 1 || g.when != nil {
				p.intricate = append(p.intricate, g)
				continue
			}
			// Most permissions go to one role, whose set can be shared.
			switch seniors := &c.roles[g.roles[0]].above; len(p.grants) - len(p.intricate) {
			case 1:
				p.holders = *seniors
			case 2:
				p.holders = *p.holders.Union(seniors)
			default:
				p.holders.InPlaceUnion(seniors)
			}
		}
	}
	for _, item := range c.catalog.Permissions {
		c.indexPermission(permissions[item.ID])
	}
}

func (c *compiler) namedRoles(names []string) []roleID {
	var ids []roleID
	for _, name := range names {
		if id, ok := c.roleNamed(name); ok && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}
