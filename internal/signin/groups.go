package signin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// maxGroups bounds the searches that one LDAP sign-in costs.
const maxGroups = 100

// Groups lists the groups whose members get each console role.
type Groups struct {
	Administrator []string `json:"administrator,omitempty"`
	Officer       []string `json:"officer,omitempty"`
	Helpdesk      []string `json:"helpdesk,omitempty"`
	Auditor       []string `json:"auditor,omitempty"`
	Member        []string `json:"member,omitempty"`
}

// Precedence orders the roles: someone whose groups give several gets the first.
func Precedence() []account.Role {
	return []account.Role{account.Administrator, account.Officer, account.Helpdesk, account.Auditor, account.Member}
}

// Of returns a role's list, or nil if there is no such role.
func (g *Groups) Of(role account.Role) *[]string {
	return map[account.Role]*[]string{
		account.Administrator: &g.Administrator, account.Officer: &g.Officer, account.Helpdesk: &g.Helpdesk,
		account.Auditor: &g.Auditor, account.Member: &g.Member,
	}[role]
}

// GroupsField names, in a form or a problem, the list of a role.
func GroupsField(role account.Role) string { return "groups." + string(role) }

func (g *Groups) all() []string {
	return slices.Concat(g.Administrator, g.Officer, g.Helpdesk, g.Auditor, g.Member)
}

// roleOf returns what being in some groups comes to, which may be nothing.
func (g *Groups) roleOf(held []string, same func(a, b string) bool) account.Role {
	for _, role := range Precedence() {
		for _, mapped := range *g.Of(role) {
			if slices.ContainsFunc(held, func(group string) bool { return same(group, mapped) }) {
				return role
			}
		}
	}
	return ""
}

func sameText(a, b string) bool { return a == b }

func sameDN(a, b string) bool {
	first, errFirst := model.ParseDN(a)
	second, errSecond := model.ParseDN(b)
	return errFirst == nil && errSecond == nil && first.Equal(second)
}

// check trims the names. Each must pass fault, which says what is wrong with one.
func (g *Groups) check(p *problems, fault func(group string) string) {
	for _, role := range Precedence() {
		var kept []string
		for _, group := range *g.Of(role) {
			if group = strings.TrimSpace(group); !isLine(group) || group == "" {
				p.add(GroupsField(role), "a group is one line of text")
			} else if why := fault(group); why != "" {
				p.add(GroupsField(role), "%s", why)
			}
			kept = append(kept, group)
		}
		*g.Of(role) = kept
	}
	if n := len(g.all()); n == 0 {
		p.add(GroupsField(account.Administrator), "map at least one group to a console role, or nobody could sign in")
	} else if n > maxGroups {
		p.add(GroupsField(account.Administrator), "at most %d groups can be mapped, not %d", maxGroups, n)
	}
}

// describe puts the mapping into words for the audit trail.
func (g *Groups) describe() string {
	var parts []string
	for _, role := range Precedence() {
		var quoted []string
		for _, group := range *g.Of(role) {
			quoted = append(quoted, fmt.Sprintf("%q", group))
		}
		if quoted != nil {
			parts = append(parts, string(role)+" for "+phrase.Or(quoted))
		}
	}
	return strings.Join(parts, ", ")
}
