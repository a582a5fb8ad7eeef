package acissue

import (
	"maps"
	"slices"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/envelope"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// planDefinitions settles the roles' certificates and then the policy's, which names them.
func (p *pass) planDefinitions(existing []*stored) (*batch, error) {
	grants := grantsByRole(p.catalog)
	byRole := map[model.Key][]*stored{}
	for _, s := range existing {
		byRole[s.roleKey] = append(byRole[s.roleKey], s)
	}
	keys := slices.Collect(maps.Keys(byRole))
	for _, role := range p.catalog.Roles {
		keys = append(keys, role.Key)
	}
	keys = slices.DeleteFunc(distinct(keys), func(key model.Key) bool { return key == 0 })
	b, err := inParallel(keys, func(b *batch, key model.Key) error {
		var wanted []*terms
		if role, ok := p.catalog.Get(key).(*model.Role); ok {
			t, err := p.roleTerms(role, grants[key])
			if err != nil {
				return err
			} else if t != nil {
				wanted = append(wanted, t)
			}
		}
		return p.settle(b, wanted, byRole[key], nil)
	})
	if err != nil {
		return nil, err
	}

	document := p.policyDocument(grants[0], b.serials)
	t, err := p.policyTerms(document)
	if err != nil {
		return nil, err
	}
	// The number is no part of the terms, or the certificate would never be up to date.
	return b, p.settle(b, []*terms{t}, byRole[0], func(t *terms) (err error) {
		document.Number = p.progress.nextNumber(p.now)
		t.attributes[0], err = envelopeAttribute(document)
		return err
	})
}

func (p *pass) policyTerms(document *envelope.Policy) (*terms, error) {
	attribute, err := envelopeAttribute(document)
	dn := p.catalog.IssuerDN()
	t := &terms{
		holder: Holder{PolicyAC, dn.String()}, holderKey: dn.Key(), name: p.signer.name(),
		search:     namekey.Searchable(dn.String() + "\n" + p.catalog.Policy.Name),
		attributes: []ac.Attribute{attribute}, extensions: p.signer.extensions(),
	}
	if xml := p.permisXML(); len(xml) > 0 {
		t.attributes = append(t.attributes, ac.Attribute{Type: ac.OIDPolicy, Values: [][]byte{ac.UTF8Value(string(xml))}})
	}
	return t, err
}

// permisXML returns nothing if the policy cannot be written: that must not hold up a revocation.
func (p *pass) permisXML() []byte {
	if p.policyXML == nil {
		return nil
	}
	xml, err := p.policyXML(p.snapshot)
	if err != nil {
		p.log.Warn("the policy certificate goes without PERMIS XML", "error", err)
		xml = nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.xmlFailure = err
	return xml
}

func (p *pass) policyDocument(grants []*model.Grant, serials map[model.Key]string) *envelope.Policy {
	c := p.catalog
	document := &envelope.Policy{
		Policy: c.Policy, Authorities: c.Authorities, SubjectDomains: c.SubjectDomains, TargetDomains: c.TargetDomains,
		RoleTypes: c.RoleTypes, Schedules: c.Schedules, Actions: c.Actions, IssuingRules: c.IssuingRules,
		Permissions: permissionsOf(c, grants), Grants: grants, Unpublished: unpublished(c, p.attributes),
	}
	for _, role := range c.Roles {
		document.Roles = append(document.Roles, envelope.Role{Name: role.Name, Type: role.Type, URI: p.roleForm(role.Key).uri, Serial: serials[role.Key]})
	}
	for _, constraint := range c.Constraints {
		bare := *constraint
		bare.Description = ""
		document.Constraints = append(document.Constraints, &bare)
	}
	return document
}

// unpublished lists the stored attributes that the conditions of grants read.
func unpublished(c *model.Catalog, userAttributes []string) []string {
	stored := map[string]bool{}
	note := func(owner, name string) { stored[owner], stored[owner+"."+name] = true, true }
	for _, name := range userAttributes {
		note(condition.Subject, name)
	}
	for _, resource := range c.Resources {
		for name := range resource.Attributes {
			note(condition.Resource, name)
		}
	}
	if len(stored) == 0 {
		return nil
	}
	var conditions, read []string
	for _, grant := range c.Grants {
		conditions = append(conditions, grant.When)
	}
	for _, permission := range permissionsOf(c, c.Grants) {
		conditions = append(conditions, permission.When)
	}
	for _, text := range distinct(conditions) {
		read = append(read, envelope.Reads(text)...)
	}
	return slices.DeleteFunc(distinct(read), func(name string) bool { return !stored[name] })
}

// storedAttributes adds to names those of the attributes that a user has stored.
func storedAttributes(names map[string]bool, user *model.User) {
	for name := range user.Attributes {
		names[name] = true
	}
	if user.Name != "" {
		names["name"] = true
	}
	if user.Email != "" {
		names["email"] = true
	}
}
