package admin

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
)

// editDefinitions carries out the edits to everything but people. Names that
// they refer to are left for resolveDefinitions.
func (p *planner) editDefinitions() {
	touches := func(kind model.Kind) bool { return kind.IsDefinition() && (p.edits[kind] != nil || p.replaces(kind)) }
	if !slices.ContainsFunc(model.Kinds(), touches) && !p.unsettlesUsers() {
		return
	}
	for _, item := range p.base.Catalog().All() {
		p.definitions = append(p.definitions, p.draftOf(item))
	}
	first := p.change.Import && IsNew(p.base)
	for _, kind := range model.Kinds() {
		if !touches(kind) {
			continue
		}
		displaces := first && (kind == model.KindSubjectDomain || kind == model.KindIssuingRule)
		if displaces {
			// Blank drafts stand in for the starting items, so that an import's own of the same id inherits nothing.
			for _, d := range p.live(kind) {
				if domain, ok := d.item.(*model.SubjectDomain); ok {
					domain.Include = nil
				}
			}
		}
		p.editKind(kind)
		if displaces || p.replaces(kind) && !slices.Contains(namelessKinds, kind) && kind != model.KindAction {
			p.removeUnmentioned(kind)
		}
	}
	p.guardEssentials()
}

// live returns the drafts of a kind of definition that are not removed.
func (p *planner) live(kind model.Kind) (drafts []*draft) {
	for _, d := range p.definitions {
		if !d.removed && d.item.Kind() == kind {
			drafts = append(drafts, d)
		}
	}
	return drafts
}

func (p *planner) editKind(kind model.Kind) {
	existing := p.live(kind)
	byName := map[string]*draft{}
	for _, d := range existing {
		byName[identity(d.item)] = d
	}
	claimed := map[string]bool{}
	for _, i := range p.edits[kind] {
		claimed[identity(p.change.Edits[i].Item)] = true
	}
	files := map[string]bool{}
	for _, i := range p.edits[kind] {
		edit := &p.change.Edits[i]
		var match *draft
		switch role, isRole := edit.Item.(*model.Role); {
		case existing != nil && (kind == model.KindPolicy || kind == model.KindAuthority && p.change.Import && !files[edit.Origin.File]):
			match, files[edit.Origin.File] = existing[0], true
			delete(byName, identity(match.item))
		case strings.TrimSpace(edit.Item.Ident()) == "":
		case isRole && !gives(edit, "type") && byName[identity(role)] == nil:
			// A role that states no type is the only one of its name, unless the change lists that one as well.
			if found := model.Lookup[*model.Role](p.base.Catalog(), role.Name); found != nil && !claimed[identity(found)] && model.FoldName(found.Name) == model.FoldName(role.Name) {
				match = p.drafts[found.Key]
			}
		default:
			match = byName[identity(edit.Item)]
		}
		if match != nil && match.removed {
			match = nil
		}
		known := p.version.LastKey
		if d := p.edit(i, match); d != nil {
			if byName[identity(d.item)] = d; d.key() > known {
				p.definitions = append(p.definitions, d)
			}
		}
	}
}

// identity is the same for two definitions of one kind that may not both exist.
func identity(item model.Item) string {
	switch item := item.(type) {
	case *model.Role:
		return cmp.Or(strings.TrimSpace(item.Type), model.DefaultRoleType) + "=" + model.FoldName(item.Name)
	case *model.Resource:
		t, _ := model.ParseTarget(item.Target) // Tidy reports a malformed one
		return t.Canonical().String()
	}
	return strings.TrimSpace(item.Ident())
}

func (p *planner) removeUnmentioned(kind model.Kind) {
	for _, d := range p.live(kind) {
		if d.edit == nil && !p.essential(d) {
			d.removed = true
		}
	}
}

// essential reports whether a stored item is one that every model has.
func (p *planner) essential(d *draft) bool {
	switch stored := d.stored.(type) {
	case *model.Policy:
		return true
	case *model.Authority:
		return stored == p.base.Catalog().Authorities[0]
	case *model.RoleType:
		return stored.Name == model.DefaultRoleType
	}
	return false
}

func (p *planner) guardEssentials() {
	for _, d := range p.definitions {
		switch kind := d.item.Kind(); {
		case p.essential(d) && d.removed && kind == model.KindAuthority:
			p.refuse(d, "", "it is this installation, and cannot be deleted")
		case p.essential(d) && d.removed:
			p.refuse(d, "", "every model has it, so it cannot be deleted")
		case p.essential(d) && kind == model.KindRoleType && d.item.Ident() != model.DefaultRoleType:
			p.invalid(d, "name", "%s is the type of every role that states none, so it keeps its name", model.DefaultRoleType)
		case kind == model.KindPolicy && d.stored != nil:
			policy := d.item.(*model.Policy)
			policy.OID = cmp.Or(policy.OID, d.stored.(*model.Policy).OID)
		case kind == model.KindPolicy && p.base.Revision() > 0:
			p.invalid(d, "", "a model has only one")
		}
	}
}

// declareActions adds the actions that permissions newly name, and keeps those
// that they still name from being replaced away.
func (p *planner) declareActions() {
	known := map[string]bool{model.AllActions: true}
	for _, d := range p.definitions {
		if d.item.Kind() == model.KindAction {
			if known[d.item.Ident()] = true; d.stored != nil {
				known[d.stored.Ident()] = true
			}
		}
	}
	named := map[string]bool{}
	for _, permission := range p.live(model.KindPermission) {
		for _, name := range permission.item.(*model.Permission).Actions {
			if named[name] = true; known[name] {
				continue
			}
			d := p.newDraft(model.KindAction)
			d.item.(*model.Action).Name, d.edit, known[name] = name, permission.edit, true
			p.definitions = append(p.definitions, d)
			for _, problem := range model.Tidy(d.item) {
				p.invalid(permission, "actions", "an action's %s", problem.Message)
			}
		}
	}
	for _, d := range p.live(model.KindAction) {
		d.removed = p.replaces(model.KindAction) && d.edit == nil && !named[d.item.Ident()]
	}
}

// checkUnique reports a clash on the item that the change touched.
func (p *planner) checkUnique() {
	type name struct {
		kind         model.Kind
		field, value string
	}
	taken := map[name]*draft{}
	claim := func(d *draft, field, value, what string) {
		n := name{d.item.Kind(), field, value}
		other := taken[n]
		if taken[n] = d; other == nil || value == "" {
			return
		}
		if d.edit == nil {
			d, other = other, d
		}
		p.invalid(d, field, "the %s %q already has that %s", d.item.Kind().Noun(), other.item.Ident(), what)
	}
	for _, d := range p.definitions {
		if d.removed {
			continue
		}
		claim(d, identField(d.item), identity(d.item), identField(d.item))
		switch item := d.item.(type) {
		case *model.RoleType:
			claim(d, "oid", item.OID, "OID")
		case *model.Authority:
			if item.DN == "" && item != p.catalog.Authorities[0] {
				p.invalid(d, "dn", "dn is required of an authority other than this installation")
				continue
			}
			claim(d, "dn", p.catalog.AuthorityDN(item).Key(), "DN")
		}
	}
}
