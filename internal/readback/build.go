package readback

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/envelope"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/rbac/condition"
)

func (m *Model) build(policy *envelope.Policy, published Published, now time.Time) (*rbac.Snapshot, error) {
	whole := &model.Model{Definitions: model.Definitions{
		Policy: policy.Policy, Authorities: policy.Authorities, SubjectDomains: policy.SubjectDomains, TargetDomains: policy.TargetDomains,
		RoleTypes: policy.RoleTypes, Schedules: policy.Schedules, Actions: policy.Actions, IssuingRules: policy.IssuingRules,
		Permissions: policy.Permissions, Grants: policy.Grants,
	}}
	for _, role := range policy.Roles {
		m.roles[role.URI] = role.Type + "=" + role.Name
	}
	bySerial := map[string][]byte{}
	for _, der := range published.Specifications {
		if c, err := ac.Parse(der); err == nil && c.CheckSignatureFrom(m.authority) == nil {
			bySerial[c.Serial.Text(16)] = der
		}
	}
	for _, listed := range policy.Roles {
		role := &model.Role{Name: listed.Name, Type: listed.Type}
		whole.Add(role)
		if listed.Serial == "" {
			continue
		}
		if err := m.addSpecification(whole, role, listed.URI, bySerial[listed.Serial], now); err != nil {
			m.LeftOut = append(m.LeftOut, fmt.Sprintf("the certificate of the role %s: %v", role.Name, err))
		}
	}
	unknown := unknowable{attributes: policy.Unpublished, hierarchy: m.LeftOut != nil}
	if published.Logins == nil {
		unknown.attributes = append(unknown.attributes, condition.Subject, condition.Subject+".id")
	}
	for _, id := range slices.Sorted(maps.Keys(published.Logins)) {
		whole.Add(&model.User{ID: id, DN: published.Logins[id]})
	}
	m.dropUnknowable(whole, unknown)

	first := whole.Change()
	first.AdoptAuthority, first.Replace = true, []model.Kind{model.KindSubjectDomain, model.KindIssuingRule}
	// A constraint may be newer than a role that breaks it, which one change could not bring in.
	var second model.Change
	for _, constraint := range policy.Constraints {
		second.Edits = append(second.Edits, model.Edit{Op: model.Create, Item: constraint})
	}
	snapshot, err := admin.Build(now, first, second)
	if err == nil && !snapshot.Catalog().IssuerDN().Equal(m.issuer) {
		return nil, errors.New("its first authority is not the one that signed it")
	}
	return snapshot, err
}

// addSpecification gives a role its juniors and its grants, or nothing.
func (m *Model) addSpecification(whole *model.Model, role *model.Role, uri string, der []byte, now time.Time) error {
	if der == nil {
		return errors.New("it is missing")
	}
	c, err := m.verify(der, now)
	if err != nil {
		return err
	}
	if len(c.Holder.Names) != 1 || !slices.Equal(c.Holder.Names[0], ac.URIName(uri)) {
		return fmt.Errorf("its holder is %s", c.Holder)
	}
	var specification envelope.Specification
	if hasEnvelope(c) {
		if err := readEnvelope(c, &specification); err != nil {
			return err
		}
	}
	for _, name := range c.Roles() {
		uri, _ := name.URI()
		role.Juniors = append(role.Juniors, m.roles[uri])
	}
	whole.Permissions = append(whole.Permissions, specification.Permissions...)
	for _, grant := range specification.Grants {
		grant.Roles = []string{role.QualifiedName()}
		whole.Add(grant)
	}
	return nil
}

// unknowable is what conditions could ask that the certificates cannot answer.
type unknowable struct {
	attributes []string
	// hierarchy is set when a role's certificate failed, so that holds() might be wrongly false.
	hierarchy bool
}

// asked returns the first such thing that a condition asks, or nothing.
func (u unknowable) asked(text string) string {
	for _, read := range envelope.Reads(text) {
		if slices.Contains(u.attributes, read) {
			return read
		}
	}
	if u.hierarchy && text != "" {
		compiled, err := condition.Compile(text)
		if err != nil || slices.ContainsFunc(compiled.Mentions(), func(m condition.Mention) bool { return m.Kind == model.KindRole }) {
			return "the roles held"
		}
	}
	return ""
}

// dropUnknowable makes each condition false that cannot be decided. It also
// keeps one copy of a permission that several certificates carry.
func (m *Model) dropUnknowable(whole *model.Model, unknown unknowable) {
	seen := map[string]bool{}
	whole.Permissions = slices.DeleteFunc(whole.Permissions, func(p *model.Permission) bool {
		repeated := seen[p.ID]
		seen[p.ID] = true
		return repeated
	})
	for item := range whole.Items() {
		if text := model.ConditionOf(item); text != nil {
			if asked := unknown.asked(*text); asked != "" {
				m.LeftOut = append(m.LeftOut, fmt.Sprintf("the condition %s reads %s, which is not published", *text, asked))
				*text = "false"
			}
		}
	}
}
