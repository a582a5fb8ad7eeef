package handlers

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/rolewright/rolewright/internal/account"
)

// defaultBodyLimit is the most that a request may send unless its route says otherwise.
const defaultBodyLimit = 1 << 20

// rule says who may use a route. The zero rule admits nobody, and cannot be mounted.
type rule struct {
	anyone bool
	roles  []account.Role
	scope  account.Scope
	// makers are the console roles for which a token may act, where no browser is admitted.
	makers []account.Role
}

var (
	public         = rule{anyone: true}
	signedIn       = roles(account.Roles()...)
	staff          = roles(account.Administrator, account.Helpdesk, account.Officer, account.Auditor)
	reviewers      = roles(account.Administrator, account.Officer, account.Auditor)
	helpdesk       = roles(account.Administrator, account.Helpdesk)
	officers       = roles(account.Administrator, account.Officer)
	operators      = roles(account.Administrator, account.Auditor)
	administrators = roles(account.Administrator)
)

func roles(admitted ...account.Role) rule { return rule{roles: admitted} }

// scope admits a bearer token that has it.
func scope(needed account.Scope) rule { return rule{scope: needed} }

// or admits the accounts of r, and also the tokens of other.
func (r rule) or(other rule) rule {
	r.scope = other.scope
	return r
}

// tokensOnly admits no browser, and still holds a token's maker to the console roles.
func (r rule) tokensOnly() rule {
	r.makers, r.roles = slices.Concat(r.makers, r.roles), nil
	return r
}

func (r rule) isSet() bool { return r.anyone || len(r.roles) > 0 || r.scope != "" }

func (r rule) admits(a *account.Account) bool {
	return r.anyone || a != nil && slices.Contains(r.roles, a.Role)
}

// admitsToken holds a token's maker to the route's console roles, where it has any.
func (r rule) admitsToken(t *account.Token) bool {
	if t.Maker != nil && len(r.roles)+len(r.makers) > 0 {
		return t.Scope.Includes(r.scope) && t.Maker.Active() && (r.admits(t.Maker) || slices.Contains(r.makers, t.Maker.Role))
	}
	return t.Allows(r.scope)
}

type handlerFunc func(http.ResponseWriter, *http.Request) error

type endpoint struct{ method, pattern string }

type route struct {
	endpoint
	rule      rule
	handler   handlerFunc
	bodyLimit int64
	// operation is set on the routes of the API.
	operation *operation
}

func handle(method, pattern string, who rule, handler handlerFunc) route {
	return route{endpoint: endpoint{method, pattern}, rule: who, handler: handler, bodyLimit: defaultBodyLimit}
}

func get(pattern string, who rule, handler handlerFunc) route {
	return handle(http.MethodGet, pattern, who, handler)
}

func post(pattern string, who rule, handler handlerFunc) route {
	return handle(http.MethodPost, pattern, who, handler)
}

// limit sets the most that the request's body may hold, in bytes.
func (rt route) limit(bytes int64) route {
	rt.bodyLimit = bytes
	return rt
}

// mount panics on a mistake in the route table, so that no test can pass with one.
func (s *server) mount(rt route) {
	if _, taken := s.rules[rt.endpoint]; taken || !rt.rule.isSet() {
		panic(fmt.Sprintf("%s %s must be listed once, with a rule", rt.method, rt.pattern))
	}
	s.rules[rt.endpoint], s.table = rt.rule, append(s.table, rt)
	s.router.Method(rt.method, rt.pattern, s.serve(rt))
}

// ruleAt returns the rule of the route that would serve a request, or the zero rule.
func (s *server) ruleAt(method, path string) rule {
	return s.rules[endpoint{method, s.router.Find(chi.NewRouteContext(), method, path)}]
}

func notFound(http.ResponseWriter, *http.Request) error {
	return httpError(http.StatusNotFound, "there is nothing at this address")
}

func (s *server) wrongMethod(w http.ResponseWriter, r *http.Request) error {
	methods := slices.DeleteFunc([]string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete},
		func(method string) bool { return !s.ruleAt(method, r.URL.EscapedPath()).isSet() })
	w.Header().Set("Allow", strings.Join(methods, ", "))
	return httpError(http.StatusMethodNotAllowed, "this address does not take %s requests", r.Method)
}
