package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
)

func (s *server) signInAPIRoutes() []route {
	const at = "/api/v1/sign-in-methods"
	read, write := operators.or(scope(account.ScopeRead)), administrators.or(scope(account.ScopeAdmin))
	const saving = "Accounts whose last known groups no longer give their role are signed out. Refused if flags set the method, or if no administrator would be left."
	return []route{
		apiGet(s, at, read, "Show the sign-in methods, without their secrets", s.signInMethodsByAPI),
		apiCall(s, http.MethodPut, at+"/ldap", write, "Set up sign-in by LDAP", s.saveLDAPByAPI).describe(saving),
		apiCall(s, http.MethodPut, at+"/oidc", write, "Set up sign-in by OIDC", s.saveOIDCByAPI).describe(saving),
		apiCall(s, http.MethodPost, at+"/ldap/test", write, "Test sign-in by LDAP", s.testLDAPByAPI),
		apiCall(s, http.MethodPost, at+"/oidc/test", write, "Test sign-in by OIDC", s.testOIDCByAPI),
		apiCall(s, http.MethodDelete, at+"/ldap", write, "Turn off sign-in by LDAP", s.turnOffByAPI(account.LDAP)),
		apiCall(s, http.MethodDelete, at+"/oidc", write, "Turn off sign-in by OIDC", s.turnOffByAPI(account.OIDC)),
	}
}

type apiSignInMethods struct {
	LDAP        *signin.LDAP `json:"ldap,omitempty" doc:"Absent when it is off."`
	OIDC        *signin.OIDC `json:"oidc,omitempty" doc:"Absent when it is off."`
	SetByFlags  []string     `json:"set_by_flags" doc:"The methods that cannot be changed here."`
	RedirectURI string       `json:"redirect_uri" doc:"What to register with an OIDC provider."`
}

type apiLDAPSignIn struct {
	signin.LDAP
	BindPassword string `json:"password,omitempty" doc:"That of bind_dn. Leave it out to keep the one in force, if the server and account stay the same."`
}

func (b *apiLDAPSignIn) settings() *signin.LDAP {
	if b == nil {
		return nil
	}
	b.Password = directory.Secret(b.BindPassword)
	return &b.LDAP
}

type apiOIDCSignIn struct {
	signin.OIDC
	Secret string `json:"client_secret,omitempty" doc:"Leave it out to keep the one in force, or for a public client."`
}

func (b *apiOIDCSignIn) settings() *signin.OIDC {
	if b == nil {
		return nil
	}
	b.ClientSecret = directory.Secret(b.Secret)
	return &b.OIDC
}

type apiLDAPSignInTest struct {
	Settings *apiLDAPSignIn `json:"settings,omitempty" doc:"By default, those in force."`
	Name     string         `json:"name,omitempty" doc:"Someone to look up, to see what role they would get."`
}

type apiOIDCSignInTest struct {
	Settings *apiOIDCSignIn `json:"settings,omitempty" doc:"By default, those in force."`
}

type apiSignInFinding struct {
	OK   bool   `json:"ok"`
	Text string `json:"text"`
}

type apiSignInFindings struct {
	OK       bool               `json:"ok" doc:"Whether every finding is."`
	Findings []apiSignInFinding `json:"findings"`
}

func signInFindingsOf(findings []signin.Finding, err error) (apiSignInFindings, error) {
	answer := apiSignInFindings{OK: true}
	for _, finding := range findings {
		answer.OK, answer.Findings = answer.OK && finding.OK, append(answer.Findings, apiSignInFinding(finding))
	}
	return answer, err
}

func (s *server) signInMethodsByAPI(r *http.Request, _ none) (apiSignInMethods, error) {
	settings, err := s.methods.Settings(r.Context())
	answer := apiSignInMethods{LDAP: settings.LDAP, OIDC: settings.OIDC, RedirectURI: origin(r) + oidcCallback}
	for _, method := range []account.Method{account.LDAP, account.OIDC} {
		if s.methods.Fixed(method) {
			answer.SetByFlags = append(answer.SetByFlags, string(method))
		}
	}
	return answer, err
}

func (s *server) saveLDAPByAPI(r *http.Request, _ none, body apiLDAPSignIn) (none, error) {
	return none{}, s.methods.SaveLDAP(r.Context(), actor(r), *body.settings())
}

func (s *server) saveOIDCByAPI(r *http.Request, _ none, body apiOIDCSignIn) (none, error) {
	return none{}, s.methods.SaveOIDC(r.Context(), actor(r), *body.settings())
}

func (s *server) testLDAPByAPI(r *http.Request, _ none, body apiLDAPSignInTest) (apiSignInFindings, error) {
	return signInFindingsOf(s.methods.TestLDAP(r.Context(), body.Settings.settings(), body.Name))
}

func (s *server) testOIDCByAPI(r *http.Request, _ none, body apiOIDCSignInTest) (apiSignInFindings, error) {
	return signInFindingsOf(s.methods.TestOIDC(r.Context(), body.Settings.settings(), origin(r)+oidcCallback))
}

func (s *server) turnOffByAPI(method account.Method) func(*http.Request, none, none) (none, error) {
	return func(r *http.Request, _, _ none) (none, error) {
		return none{}, s.methods.TurnOff(r.Context(), actor(r), method)
	}
}
