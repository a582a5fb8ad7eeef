package handlers

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/scopepage"
)

func (s *server) scopeRoutes() []route {
	const byName = "/api/v1/accounts/{name}/scope"
	return []route{
		get("/accounts/{id}/scope", administrators, s.showScope),
		post("/accounts/{id}/scope", administrators, s.saveScope),
		apiGet(s, byName, operators.or(scope(account.ScopeRead)), "Read a help-desk account's scope", s.readScopeByAPI),
		apiCall(s, http.MethodPut, byName, administrators.or(scope(account.ScopeAdmin)), "Set a help-desk account's scope", s.setScopeByAPI),
	}
}

// apiHelpdeskScope has no field that may be left out, since leaving one out must not lift a limit.
type apiHelpdeskScope struct {
	AllDomains bool     `json:"all_domains"`
	Domains    []string `json:"domains" doc:"The subject domains; empty with all_domains."`
	AllRoles   bool     `json:"all_roles"`
	Roles      []string `json:"roles" doc:"Empty with all_roles. A role can be given only if its juniors are listed too."`
}

func apiScopeOf(reach account.Reach, catalog *model.Catalog) apiHelpdeskScope {
	domains, roles := reach.Names(catalog)
	return apiHelpdeskScope{domains == nil, domains, roles == nil, roles}
}

func (given apiHelpdeskScope) reach(catalog *model.Catalog) (account.Reach, error) {
	switch {
	case given.AllDomains && len(given.Domains) > 0:
		return account.Reach{}, model.Invalidf("domains", "either allow anyone or list subject domains, not both")
	case given.AllRoles && len(given.Roles) > 0:
		return account.Reach{}, model.Invalidf("roles", "either allow any role or list roles, not both")
	}
	limited := func(all bool, names []string) []string {
		if all {
			return nil
		}
		return append([]string{}, names...)
	}
	return account.ReachOf(catalog, limited(given.AllDomains, given.Domains), limited(given.AllRoles, given.Roles))
}

// scoped returns the scope of an account that was looked up, which must be a help-desk one.
func (s *server) scoped(r *http.Request, a account.Account, err error) (account.Reach, error) {
	if err != nil {
		return account.Reach{}, err
	}
	if a.Role != account.Helpdesk {
		return account.Reach{}, model.Errorf(model.NotFound, "only a help-desk account has a scope, and %s is %s", a.Name, a.Role)
	}
	return s.accounts.Reach(r.Context(), a.ID)
}

func (s *server) readScopeByAPI(r *http.Request, _ none) (apiHelpdeskScope, error) {
	a, err := s.accounts.Named(r.Context(), pathText(r, "name"))
	reach, err := s.scoped(r, a, err)
	return apiScopeOf(reach, s.door.Snapshot().Catalog()), err
}

func (s *server) setScopeByAPI(r *http.Request, _ none, given apiHelpdeskScope) (apiHelpdeskScope, error) {
	a, err := s.accounts.Named(r.Context(), pathText(r, "name"))
	if _, err := s.scoped(r, a, err); err != nil {
		return given, err
	}
	catalog := s.door.Snapshot().Catalog()
	reach, err := given.reach(catalog)
	if err == nil {
		err = s.accounts.SetReach(r.Context(), actor(r), a.ID, reach, catalog)
	}
	return apiScopeOf(reach, catalog), err
}

func scopePageOf(snapshot *rbac.Snapshot, a account.Account, reach account.Reach) scopepage.Scope {
	page := scopepage.Scope{Account: a.Name, AccountURL: fmt.Sprint("/accounts/", a.ID), Now: reach.Describe(snapshot.Catalog())}
	for _, key := range reach.Roles {
		if role, ok := snapshot.Get(key).(*model.Role); ok && reach.WhyNotRole(snapshot, role) != "" {
			page.Blocked = append(page.Blocked, snapshot.Catalog().Label(role))
		}
	}
	return page
}

func (s *server) showScope(w http.ResponseWriter, r *http.Request) error {
	a, err := s.accounts.Get(r.Context(), pathNumber(r, "id"))
	reach, err := s.scoped(r, a, err)
	if err != nil {
		return err
	}
	snapshot := s.door.Snapshot()
	stored, choice := apiScopeOf(reach, snapshot.Catalog()), map[bool]string{true: scopepage.All, false: "listed"}
	return s.render(w, r, scopepage.Edit(scopePageOf(snapshot, a, reach), ui.Form{Values: url.Values{
		"whom": {choice[stored.AllDomains]}, "domains": {strings.Join(stored.Domains, "\n")},
		"which": {choice[stored.AllRoles]}, "roles": {strings.Join(stored.Roles, "\n")},
	}}))
}

func (s *server) saveScope(w http.ResponseWriter, r *http.Request) error {
	a, err := s.accounts.Get(r.Context(), pathNumber(r, "id"))
	stored, err := s.scoped(r, a, err)
	if err != nil {
		return err
	}
	snapshot, form := s.door.Snapshot(), r.PostForm
	page := scopePageOf(snapshot, a, stored)
	given := apiHelpdeskScope{form.Get("whom") == scopepage.All, ui.Lines(form.Get("domains")), form.Get("which") == scopepage.All, ui.Lines(form.Get("roles"))}
	reach, err := given.reach(snapshot.Catalog())
	if err != nil {
		return s.refuse(w, r, err, scopepage.Edit(page, ui.Form{Values: form, Err: err}))
	}
	for i := 0; i < len(reach.Roles) && form.Get("with_juniors") != ""; i++ {
		for _, junior := range snapshot.Juniors(reach.Roles[i]) {
			if !slices.Contains(reach.Roles, junior.Key) {
				reach.Roles = append(reach.Roles, junior.Key)
			}
		}
	}
	if err := s.accounts.SetReach(r.Context(), actor(r), a.ID, reach, snapshot.Catalog()); err != nil {
		return err
	}
	return s.done(w, r, page.AccountURL+"/scope", "Saved.")
}
