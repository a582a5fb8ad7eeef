package permis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// policy reads a tree that fits the grammar.
func (r *reader) policy(root *element) {
	r.warned = map[string]bool{}
	r.result.Change.Import = true
	r.result.Sections = []model.Kind{
		model.KindAuthority, model.KindSubjectDomain, model.KindTargetDomain, model.KindRoleType, model.KindRole,
		model.KindAction, model.KindPermission, model.KindGrant, model.KindIssuingRule,
	}
	oid := r.declare(new(registry), root, "OID")
	r.policyName = oid

	for _, e := range root.child("SubjectPolicy").children {
		r.subjectDomain(e)
	}
	r.hierarchy(root.child("RoleHierarchyPolicy"))
	for _, e := range root.child("SOAPolicy").children {
		if e.get("LDAPDN") == "" {
			r.fail(e, "LDAPDN is empty")
		}
		r.add(e, &model.Authority{ID: r.declare(&r.authorities, e, "ID"), DN: r.dn(e)}, "id", "dn")
	}
	r.rules(root.child("RoleAssignmentPolicy"))
	r.domains, r.roots, r.actions = map[string]*targetDomain{}, map[string][]rootedSubtree{}, map[string]*action{}
	for _, e := range root.child("TargetPolicy").children {
		r.targetDomain(e)
	}
	for _, e := range root.child("ActionPolicy").children {
		r.action(e)
	}
	if r.failed() {
		return // clauses would only add faults that follow from these
	}
	r.clauses(root.child("TargetAccessPolicy"))

	if r.intoNewModel() {
		r.adopt(root, oid)
	} else {
		r.warnOfMixing(root, oid)
	}
}

// intoNewModel reports whether the model holds nothing but its starting items.
func (r *reader) intoNewModel() bool {
	stored := r.options.Stored
	const startingRevision = 1
	return stored == nil || !r.options.HasUsers && !slices.ContainsFunc(stored.All(), func(item model.Item) bool {
		return item.Kind() != model.KindPolicy && item.Stored().Revision > startingRevision
	})
}

// adopt gives a new model the file's identity, and a base under which new users
// can hold the file's roles. What somebody has set already stays.
func (r *reader) adopt(root *element, oid string) {
	// Even a file without a usable rule must displace the starting one, which allows any role.
	if !slices.ContainsFunc(r.result.Change.Edits, func(e model.Edit) bool { return e.Item.Kind() == model.KindIssuingRule }) {
		r.result.Change.Replace = []model.Kind{model.KindIssuingRule}
	}
	policy, fields := &model.Policy{OID: oid}, []string{"oid"}
	stored := r.options.Stored
	if !namekey.IsOID(oid) && !strings.HasPrefix(oid, "urn:uuid:") && (stored == nil || stored.Policy.Name == "") {
		policy.Name, fields = cmp.Or(oid[strings.LastIndex(oid, ":")+1:], oid), append(fields, "name")
	}
	if base := r.baseDN(); base != "" && (stored == nil || stored.Policy.BaseDN == model.DefaultBaseDN) {
		policy.BaseDN, fields = base, append(fields, "base_dn")
	}
	r.add(root, policy, fields...)
}

// baseDN prefers the entry above the first SOA, and then the top of a subject
// domain: whichever first puts a user's default DN into a domain that has a rule.
func (r *reader) baseDN() string {
	if r.failed() {
		return ""
	}
	var file model.Model
	for _, edit := range r.result.Change.Edits {
		file.Add(edit.Item)
	}
	soa, _ := model.ParseDN(file.Authorities[0].DN) // checked when it was read
	ruled := map[string]bool{}
	for _, rule := range file.IssuingRules {
		ruled[rule.SubjectDomain] = true
	}
	var includes []model.Subtree
	for _, domain := range file.SubjectDomains {
		if ruled[domain.ID] {
			includes = append(includes, domain.Include...)
		}
	}
	fits := func(base string, include model.Subtree) bool {
		return base != "" && holds(include, model.Subtree{DN: "uid=someone,ou=people," + base}) && model.Tidy(&model.Policy{BaseDN: base}) == nil
	}
	above := soa.Parent().String()
	if !slices.ContainsFunc(includes, func(include model.Subtree) bool { return fits(above, include) }) {
		for _, include := range includes {
			if fits(include.DN, include) {
				return include.DN
			}
		}
	}
	return above
}

// warnOfMixing points out the stored grants and rules that stay in force beside
// the file's, and the items of another policy that the file overwrites.
func (r *reader) warnOfMixing(root *element, oid string) {
	stored := r.options.Stored
	mentioned := map[model.Key]bool{}
	var overwritten, kept []string
	for _, edit := range r.result.Change.Edits {
		for _, old := range stored.Named(edit.Item.Kind(), edit.Item.Ident()) {
			mentioned[old.Stored().Key] = true
			if old.Kind() != model.KindRoleType {
				overwritten = append(overwritten, old.Kind().Noun()+" "+old.Ident())
			}
		}
	}
	for _, old := range slices.Concat(stored.List(model.KindGrant), stored.List(model.KindIssuingRule)) {
		if !mentioned[old.Stored().Key] {
			kept = append(kept, old.Kind().Noun()+" "+stored.Label(old))
		}
	}
	if oid != stored.Policy.OID && len(overwritten) > 0 {
		r.warn(root, "the file is the policy %q and the model is %q; the file's items take the place of those with the same name: %s",
			oid, stored.Policy.OID, phrase.Some(overwritten, 5))
	}
	r.warnOfOpenRules(root)
	if len(kept) > 0 {
		r.warn(root, "unless the import replaces, the model goes on allowing what the file does not mention: %s", phrase.Some(kept, 5))
	}
}

// warnOfOpenRules points out new rules for any role, which reach the model's other roles too.
func (r *reader) warnOfOpenRules(root *element) {
	others := map[string][]string{}
	for _, role := range r.options.Stored.Roles {
		if r.roles[role.QualifiedName()] == nil {
			others[""], others[role.Type] = append(others[""], role.Name), append(others[role.Type], role.Name)
		}
	}
	for _, edit := range r.result.Change.Edits {
		rule, ok := edit.Item.(*model.IssuingRule)
		if ok && rule.Role == "" && others[rule.RoleType] != nil && r.options.Stored.Named(model.KindIssuingRule, rule.ID) == nil {
			r.warn(root, "the rule %q names no role, so it also covers roles that are not in the file: %s", rule.ID, phrase.Some(others[rule.RoleType], 5))
		}
	}
}
