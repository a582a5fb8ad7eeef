package handlers

import (
	"net/http"
	"net/url"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

func (s *server) signInMethodRoutes() []route {
	routes := []route{get(accountpage.MethodsURL, operators, s.showSignInMethods)}
	for _, method := range []account.Method{account.LDAP, account.OIDC} {
		page, address := methodPage{s, method}, accountpage.MethodURL(method)
		routes = append(routes,
			get(address, administrators, page.show), post(address, administrators, page.save),
			post(address+"/test", administrators, page.test), post(address+"/delete", administrators, page.turnOff))
	}
	return routes
}

func (s *server) showSignInMethods(w http.ResponseWriter, r *http.Request) error {
	settings, err := s.methods.Settings(r.Context())
	if err != nil {
		return err
	}
	accounts, err := s.accounts.List(r.Context())
	if err != nil {
		return err
	}
	return s.render(w, r, accountpage.Methods(accountpage.Overview{
		Settings: settings, Fixed: s.methods.Fixed, Accounts: accounts, Origin: origin(r), Client: clientAddress(r), HTTPS: overHTTPS(r),
	}))
}

// methodPage edits the settings of one method.
type methodPage struct {
	*server
	method account.Method
}

// editor holds what was posted, or else the settings in force.
func (p methodPage) editor(r *http.Request) (accountpage.Editor, error) {
	settings, err := p.methods.Settings(r.Context())
	e := accountpage.EditorOf(p.method, settings)
	e.Fixed, e.RedirectURL = p.methods.Fixed(p.method), origin(r)+oidcCallback
	if r.Method == http.MethodPost && !e.Fixed {
		e.Form = ui.Form{Values: r.PostForm}
	} else if e.Fixed {
		e.Form.Values = url.Values{"try": {r.PostForm.Get("try")}}
	}
	return e, err
}

func (p methodPage) show(w http.ResponseWriter, r *http.Request) error {
	e, err := p.editor(r)
	if err != nil {
		return err
	}
	return p.render(w, r, accountpage.EditMethod(e))
}

func (p methodPage) save(w http.ResponseWriter, r *http.Request) error {
	e, err := p.editor(r)
	if err != nil {
		return err
	}
	if p.method == account.LDAP {
		err = p.methods.SaveLDAP(r.Context(), actor(r), accountpage.LDAPOf(r.PostForm))
	} else {
		err = p.methods.SaveOIDC(r.Context(), actor(r), accountpage.OIDCOf(r.PostForm))
	}
	if e.Form.Err = err; err != nil {
		return p.refuse(w, r, err, accountpage.EditMethod(e))
	}
	return p.done(w, r, accountpage.MethodsURL, "Saved. Sign-in by "+p.method.Label()+" is on.")
}

func (p methodPage) test(w http.ResponseWriter, r *http.Request) error {
	e, err := p.editor(r)
	if err != nil {
		return err
	}
	var typed signin.Settings
	if !e.Fixed {
		typed = signin.Settings{LDAP: new(accountpage.LDAPOf(r.PostForm)), OIDC: new(accountpage.OIDCOf(r.PostForm))}
	}
	if p.method == account.LDAP {
		e.Findings, err = p.methods.TestLDAP(r.Context(), typed.LDAP, r.PostForm.Get("try"))
	} else {
		e.Findings, err = p.methods.TestOIDC(r.Context(), typed.OIDC, e.RedirectURL)
	}
	if e.Form.Err = err; err != nil {
		return p.refuse(w, r, err, accountpage.EditMethod(e))
	}
	return p.render(w, r, accountpage.EditMethod(e))
}

func (p methodPage) turnOff(w http.ResponseWriter, r *http.Request) error {
	if err := p.methods.TurnOff(r.Context(), actor(r), p.method); err != nil {
		return err
	}
	return p.done(w, r, accountpage.MethodsURL, "Sign-in by "+p.method.Label()+" is off, and its accounts are signed out.")
}
