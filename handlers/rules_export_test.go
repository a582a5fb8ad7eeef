package handlers

import "github.com/rolewright/rolewright/internal/account"

// RouteRule is a line of the route table, for tests outside the package.
type RouteRule struct {
	Method, Pattern string
	Public          bool
	Roles           []account.Role
	Scope           account.Scope
	// Makers are the console roles for which a token may act, on a route that admits no browser.
	Makers []account.Role
}

// RouteRules lists the route table.
func RouteRules(config Config) (rules []RouteRule) {
	for _, rt := range newServer(config).table {
		rules = append(rules, RouteRule{rt.method, rt.pattern, rt.rule.anyone, rt.rule.roles, rt.rule.scope, rt.rule.makers})
	}
	return rules
}
