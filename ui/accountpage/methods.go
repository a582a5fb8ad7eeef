package accountpage

import (
	"net/url"
	"strings"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/ui"
)

// MethodsURL is the address of the page about every method.
const MethodsURL = "/sign-in-methods"

// MethodURL is the address of one method's settings.
func MethodURL(method account.Method) string { return MethodsURL + "/" + string(method) }

// Overview is every method, and how the server sees the request that asks.
type Overview struct {
	signin.Settings
	Fixed          func(account.Method) bool
	Accounts       []account.Account
	Origin, Client string
	HTTPS          bool
}

func (o Overview) count(counts func(account.Account) bool) (n int) {
	for _, a := range o.Accounts {
		if a.Active() && counts(a) {
			n++
		}
	}
	return n
}

func (o Overview) using(method account.Method) int {
	return o.count(func(a account.Account) bool { return a.Method == method })
}

// Editor is the form of one method.
type Editor struct {
	Method account.Method
	// InForce holds no secret that a page would show: see directory.Secret.
	InForce              signin.Settings
	On, Fixed, HasSecret bool
	RedirectURL          string
	Form                 ui.Form
	Findings             []signin.Finding
}

func ldapTexts(s *signin.LDAP) map[string]*string {
	return map[string]*string{
		"url": &s.URL, "ca": &s.CA, "bind_dn": &s.BindDN, "base_dn": &s.BaseDN, "name_attribute": &s.NameAttribute,
		"user_filter": &s.UserFilter, "group_filter": &s.GroupFilter, "id_attribute": &s.IDAttribute,
	}
}

func oidcTexts(s *signin.OIDC) map[string]*string {
	return map[string]*string{
		"issuer": &s.Issuer, "client_id": &s.ClientID, "ca": &s.CA, "label": &s.Label, "scopes": &s.Scopes,
		"name_claim": &s.NameClaim, "groups_claim": &s.GroupsClaim,
	}
}

// EditorOf fills a method's form with the settings in force, less the secret.
func EditorOf(method account.Method, settings signin.Settings) Editor {
	e := Editor{Method: method, InForce: settings, Form: ui.Form{Values: url.Values{}}}
	if s := settings.LDAP; method == account.LDAP && s != nil {
		if e.fill(ldapTexts(s), &s.Groups, s.Password); s.StartTLS {
			e.Form.Values.Set("starttls", "on")
		}
	} else if s := settings.OIDC; method == account.OIDC && s != nil {
		e.fill(oidcTexts(s), &s.Groups, s.ClientSecret)
	}
	return e
}

func (e *Editor) fill(texts map[string]*string, groups *signin.Groups, secret directory.Secret) {
	e.On, e.HasSecret = true, secret != ""
	for field, text := range texts {
		e.Form.Values.Set(field, *text)
	}
	for _, role := range signin.Precedence() {
		e.Form.Values.Set(signin.GroupsField(role), strings.Join(*groups.Of(role), "\n"))
	}
}

func read(form url.Values, texts map[string]*string, groups *signin.Groups) {
	for field, text := range texts {
		*text = form.Get(field)
	}
	for _, role := range signin.Precedence() {
		*groups.Of(role) = ui.Lines(form.Get(signin.GroupsField(role)))
	}
}

// LDAPOf reads the form for LDAP.
func LDAPOf(form url.Values) signin.LDAP {
	s := signin.LDAP{StartTLS: form.Get("starttls") != "", Password: directory.Secret(form.Get("password"))}
	read(form, ldapTexts(&s), &s.Groups)
	return s
}

// OIDCOf reads the form for OIDC.
func OIDCOf(form url.Values) signin.OIDC {
	s := signin.OIDC{ClientSecret: directory.Secret(strings.TrimSpace(form.Get("client_secret")))}
	read(form, oidcTexts(&s), &s.Groups)
	return s
}

// secretField is never filled in, so it says what leaving it empty means.
func (e Editor) secretField(name, label, otherwise string) ui.Field {
	field := ui.Field{Name: name, Label: label, Hint: otherwise, Autocomplete: "new-password"}
	if e.Form.Values.Get(name) != "" {
		// Required, or saving after a good test would quietly leave it out.
		field.Required, field.Hint = true, "Type it again: it is never sent back to the browser."
	} else if e.HasSecret {
		field.Hint = "One is stored. Leave this empty to keep it."
	}
	return field
}
