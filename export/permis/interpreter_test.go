package permis_test

import (
	"encoding/xml"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// This is a second reading of PERMIS's decision rules. It works on the XML itself
// and shares no code with the package, so a mistake that the writer and the
// reader make alike still shows.

type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Children []*node    `xml:",any"`
}

func (n *node) attr(name string) (string, bool) {
	for _, a := range n.Attrs {
		if a.Name.Local == name {
			return a.Value, true
		}
	}
	return "", false
}

func (n *node) get(name string) string {
	value, _ := n.attr(name)
	return value
}

// all returns the elements of that name at any depth.
func (n *node) all(name string) []*node {
	var found []*node
	for _, child := range n.Children {
		if child.XMLName.Local == name {
			found = append(found, child)
		}
		found = append(found, child.all(name)...)
	}
	return found
}

func (n *node) with(name, attribute, value string) *node {
	for _, candidate := range n.all(name) {
		if candidate.get(attribute) == value {
			return candidate
		}
	}
	return nil
}

type interpreter struct {
	*node
	// likeCEL lets any operand settle an AND or OR, whatever errors the others raise.
	likeCEL bool
}

func newInterpreter(t fataler, policy []byte) interpreter {
	var root node
	if err := xml.Unmarshal(policy, &root); err != nil {
		t.Fatalf("%v in\n%s", err, policy)
	}
	return interpreter{node: &root}
}

func (p interpreter) allows(q rbac.Request) bool {
	target := q.Target.ID
	if q.Target.Type != model.TargetDN && q.Target.Type != model.TargetURL {
		dn, _ := q.Target.DN()
		target = dn.String()
	}
	classes, _ := q.Resource["object_classes"].([]any)
	inDomain := func(reference *node) bool {
		spec := p.with("TargetDomainSpec", "ID", reference.get("ID"))
		for _, class := range spec.all("ObjectClass") {
			if !slices.ContainsFunc(classes, func(c any) bool { return strings.EqualFold(c.(string), class.get("Name")) }) {
				return false
			}
		}
		return spec.holds(target)
	}
	action := p.with("Action", "Name", q.Action)
	if action == nil || !slices.ContainsFunc(p.all("SubjectDomainSpec"), func(d *node) bool { return d.holds(q.Subject) }) {
		return false
	}
	if domains := action.all("TargetDomain"); domains != nil && !slices.ContainsFunc(domains, inDomain) {
		return false
	}
	roles := p.validRoles(q)
	return slices.ContainsFunc(p.all("TargetAccess"), func(clause *node) bool {
		for _, role := range clause.all("Role") {
			if !roles[role.get("Type")+"="+role.get("Value")] {
				return false
			}
		}
		matches := slices.ContainsFunc(clause.all("Target"), func(t *node) bool { return inDomain(t.Children[0]) && p.lists(t, action) })
		return matches && (clause.all("IF") == nil || p.evaluate(clause.all("IF")[0].Children[0], action, q) == yes)
	})
}

func (p interpreter) lists(target, action *node) bool {
	if list, given := target.attr("Actions"); given {
		if !strings.Contains(list, ",") && p.with("Action", "Name", list) != nil {
			return list == action.get("Name")
		}
		return slices.Contains(split(list), action.get("Name"))
	}
	return len(target.Children) == 1 || target.with("AllowedAction", "ID", action.get("ID")) != nil
}

func split(list string) []string {
	if !strings.Contains(list, ",") {
		return strings.Fields(list)
	}
	names := []string{""}
	for i := 0; i < len(list); i++ {
		switch {
		case strings.HasPrefix(list[i:], ",,"):
			names[len(names)-1] += ","
			i++
		case strings.HasPrefix(list[i:], ", "):
			names = append(names, "")
			i++
		case list[i] == ',':
			names = append(names, "")
		default:
			names[len(names)-1] += list[i : i+1]
		}
	}
	return names
}

// validRoles returns what the claims are worth, with all that they inherit.
func (p interpreter) validRoles(q rbac.Request) map[string]bool {
	valid := map[string]bool{}
	for _, claim := range q.Claims {
		for _, rule := range p.all("RoleAssignment") {
			soa := p.with("SOASpec", "ID", rule.all("SOA")[0].get("ID"))
			if depth(claim.Issuer.String(), soa.get("LDAPDN"), false) != 0 || !inTime(rule, claim, q.At) ||
				!p.with("SubjectDomainSpec", "ID", rule.all("SubjectDomain")[0].get("ID")).holds(q.Subject) {
				continue
			}
			for _, allowed := range p.allowedBy(rule) {
				for _, pair := range [][2]string{{allowed, claim.Role}, {claim.Role, allowed}} {
					if senior, junior := pair[0], pair[1]; slices.Contains(p.covered(senior), junior) {
						for _, role := range p.covered(junior) {
							valid[role] = true
						}
					}
				}
			}
		}
	}
	return valid
}

func (p interpreter) allowedBy(rule *node) []string {
	var allowed []string
	for _, role := range rule.all("Role") {
		for _, spec := range p.all("RoleSpec") {
			for _, declared := range spec.Children {
				if slices.Contains([]string{"", spec.get("Type")}, role.get("Type")) && slices.Contains([]string{"", declared.get("Value")}, role.get("Value")) {
					allowed = append(allowed, spec.get("Type")+"="+declared.get("Value"))
				}
			}
		}
	}
	return allowed
}

func (p interpreter) covered(role string) []string {
	roleType, value, _ := strings.Cut(role, "=")
	spec := p.with("RoleSpec", "Type", roleType)
	if spec == nil || spec.with("SupRole", "Value", value) == nil {
		return nil
	}
	covered := []string{role}
	for _, sub := range spec.with("SupRole", "Value", value).Children {
		covered = append(covered, p.covered(roleType+"="+sub.get("Value"))...)
	}
	return covered
}

func inTime(rule *node, claim rbac.Claim, now time.Time) bool {
	ok := !now.Before(claim.NotBefore) && !now.After(claim.NotAfter)
	for _, limit := range rule.all("Validity")[0].Children {
		var y, mo, d, h, mi, s int
		_, _ = fmt.Sscanf(limit.get("Time"), "%d-%d-%dT%d:%d:%d", &y, &mo, &d, &h, &mi, &s) // trailing fields may be left off
		moved := func(sign int) time.Time {
			return now.AddDate(sign*y, sign*mo, sign*d).Add(time.Duration(sign*(h*3600+mi*60+s)) * time.Second)
		}
		switch stamp := now.Format("2006-01-02T15:04:05"); limit.XMLName.Local {
		case "Absolute":
			ok = ok && limit.get("Start") <= stamp && (limit.get("End") == "" || stamp < limit.get("End"))
		case "Age":
			ok = ok && !claim.NotBefore.Before(moved(-1))
		case "Maximum":
			ok = ok && !claim.NotAfter.After(moved(1))
		case "Minimum":
			ok = ok && !claim.NotAfter.Before(moved(1))
		}
	}
	return ok
}

func (n *node) holds(name string) bool {
	for i, include := range n.Children {
		if include.XMLName.Local != "Include" || !include.spans(name) {
			continue
		}
		excludes := include.Children
		for _, sibling := range n.Children[i+1:] {
			if sibling.XMLName.Local != "Exclude" {
				break
			}
			excludes = append(excludes, sibling)
		}
		if !slices.ContainsFunc(excludes, func(exclude *node) bool { return exclude.spans(name) }) {
			return true
		}
	}
	return false
}

func (n *node) spans(name string) bool {
	layer := depth(name, n.get("LDAPDN")+n.get("URL"), n.XMLName.Local == "Exclude")
	least, _ := strconv.Atoi(n.get("Min"))
	most, err := strconv.Atoi(n.get("Max"))
	return layer >= least && (err != nil || layer <= most)
}

// depth returns how far a DN or URL is below a base, or -1.
func depth(name, base string, ignorePathCase bool) int {
	levels, top := levelsOf(name, ignorePathCase), levelsOf(base, ignorePathCase)
	if strings.Contains(name, "://") != strings.Contains(base, "://") || levels == nil || top == nil || len(top) > len(levels) {
		return -1
	}
	if strings.Contains(base, "://*:1-65535") {
		top[1] = levels[1]
	}
	if !slices.Equal(levels[:len(top)], top) {
		return -1
	}
	return len(levels) - len(top)
}

// levelsOf lists the parts of a name from the top down. It is nil for a malformed one.
func levelsOf(name string, ignorePathCase bool) []string {
	if strings.Contains(name, "://") {
		u, err := url.Parse(strings.Replace(name, "*:1-65535", "any", 1))
		if err != nil {
			return nil
		}
		if ignorePathCase {
			u.Path = strings.ToLower(u.Path)
		}
		return append([]string{u.Scheme, strings.ToLower(u.Host)}, strings.FieldsFunc(path.Clean("/"+u.Path), func(r rune) bool { return r == '/' })...)
	}
	dn, err := ldap.ParseDN(name)
	if err != nil {
		return nil
	}
	levels := []string{}
	for _, rdn := range slices.Backward(dn.RDNs) {
		levels = append(levels, strings.ToLower(rdn.String()))
	}
	return levels
}
