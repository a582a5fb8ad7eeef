package handlers_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/oidctest"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/model"
)

// withProvider is a console that signs in by a mock provider, and has no account yet.
type withProvider struct {
	*consoletest.Console
	provider *oidctest.Provider
	program  *consoletest.Client
}

func startWithProvider(t *testing.T) *withProvider {
	p := &withProvider{Console: consoletest.New(t)}
	p.provider, p.program = oidctest.Start(t, p.Now), p.Bearer(p.Token(account.ScopeAdmin))
	p.configure(`"client_secret":"` + oidctest.ClientSecret + `","label":"R&D <EU>"`).Want(204)
	return p
}

func (p *withProvider) settings(more string) string {
	return fmt.Sprintf(`{"issuer":%q,"client_id":"rolewright","groups":{"administrator":["admins"],"helpdesk":["a;b"]},%s}`, p.provider.Issuer, more)
}

func (p *withProvider) configure(more string) *consoletest.Response {
	return p.program.Do("PUT", "/api/v1/sign-in-methods/oidc", "application/json", p.settings(more))
}

func claimsOf(name string, groups ...string) oidctest.Claims {
	return oidctest.Claims{"sub": "id of " + name, "preferred_username": name, "groups": groups}
}

func (p *withProvider) try(visit oidctest.Visit) *consoletest.Response {
	p.provider.Expect(visit)
	return p.Anonymous().Get("/login/oidc?next=/account")
}

func TestSignInByOIDC(t *testing.T) {
	p := startWithProvider(t)
	p.Add(&model.User{ID: "dana"})
	p.try(oidctest.Visit{Claims: claimsOf("dana", "a;b", "other")}).Want(200, "Name dana", "Console role Help desk", "User dana", "Signs in by OIDC")
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "id of dana", "preferred_username": "new name", "groups": "admins"}}).Want(200, "Name dana", "role Administrator")
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "id of dana"}, UserInfo: claimsOf("dana", "a;b")}).Want(200, "role Help desk")
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "id of dana"}, UserInfo: claimsOf("other", "admins")}).Want(503)
	p.try(oidctest.Visit{Claims: claimsOf("dana", "ADMINS")}).Want(403, "no group")
	p.try(oidctest.Visit{Claims: claimsOf("line\nbreak", "admins")}).Want(403, "cannot have")
	p.try(oidctest.Visit{Claims: claimsOf("ada (token gate)", "a;b")}).Want(200, "Name ada (token gate) (OIDC)")
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "7", "email": "dana@example.org", "groups": "a;b"}}).Want(200, "Name 7 ")
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "8", "email": "eve@example.org", "email_verified": true, "groups": "a;b"}}).Want(200, "Name eve@example.org")

	p.Account(account.Administrator)
	p.try(oidctest.Visit{Claims: claimsOf("Administrator", "a;b")}).Want(200, "Name Administrator (OIDC)", "role Help desk")
	p.program.Do("PATCH", "/api/v1/accounts/"+url.PathEscape("administrator (oidc)"), "application/json", `{"disabled":true}`).Want(200)
	p.try(oidctest.Visit{Claims: claimsOf("Administrator", "admins")}).Want(403, "disabled")

	p.configure(`"groups_claim":"realm_access.roles"`).Want(204) // which keeps the secret
	p.try(oidctest.Visit{Claims: oidctest.Claims{"sub": "id of dana", "realm_access": oidctest.Claims{"roles": []string{"admins"}}}}).Want(200, "role Administrator")
	p.provider.Stop()
	p.Advance(2 * time.Hour)
	p.try(oidctest.Visit{}).Want(503, "cannot be used")
}

func TestAFaultyIDTokenSignsNobodyIn(t *testing.T) {
	p := startWithProvider(t)
	for _, fault := range []oidctest.Claims{
		{"iss": "https://other.example.org"}, {"aud": "other"}, {"aud": []string{"rolewright", "other"}}, {"azp": "other"},
		{"exp": p.Now().Add(-time.Second).Unix()}, {"exp": nil}, {"nonce": "other"}, {"nonce": nil}, {"sub": nil},
	} {
		claims := claimsOf("dana", "admins")
		maps.Copy(claims, fault)
		p.try(oidctest.Visit{Claims: claims}).Want(400, "ID token is not valid")
	}
	p.try(oidctest.Visit{Claims: claimsOf("dana", "admins"), WrongKey: true}).Want(400, "ID token is not valid")
	p.program.Get("/api/v1/accounts").Want(200, `"total":0`)
	wantInTrail(t, p.Console, "sign-in failure", "by OIDC, the provider's ID token is not valid")
}

func TestAnOIDCAnswerIsForOneBrowserOnce(t *testing.T) {
	p := startWithProvider(t)
	p.provider.Expect(oidctest.Visit{Claims: claimsOf("dana", "admins")})
	// depart returns the path that the provider leads back to, and a browser that never forgets the flow's cookie.
	depart := func() (string, *consoletest.Client) {
		left := withoutRedirects(p.Anonymous()).Get("/login/oidc?next=//elsewhere.example").Want(303)
		back := withoutRedirects(consoletest.NewClient(t, left.Header.Get("Location"))).Get("").Want(303)
		cookie, err := http.ParseSetCookie(left.Header.Get("Set-Cookie"))
		if err != nil || !cookie.HttpOnly {
			t.Fatal(cookie, err)
		}
		browser := withoutRedirects(p.Anonymous())
		browser.Header.Set("Cookie", cookie.Name+"="+cookie.Value)
		return strings.TrimPrefix(back.Header.Get("Location"), p.URL), browser
	}
	code := regexp.MustCompile(`code=\w+`)
	first, browser := depart()
	second, other := depart()
	p.Anonymous().Get(first).Want(400, "not started in this browser")
	other.Get(first).Want(400, "not started in this browser")
	if to := browser.Get(first).Want(303).Header.Get("Location"); to != "/" {
		t.Errorf("led to %s", to)
	}
	browser.Get(first).Want(400, "already over")

	third, browser := depart()
	browser.Get(code.ReplaceAllString(third, code.FindString(second))).Want(400, "does not accept the code") // PKCE
	fourth, browser := depart()
	browser.Get(fourth+"&error=call+555+0100").Want(400, "answered with an error").WantNot("0100")
	fifth, browser := depart()
	browser.Get(fifth+"&iss=https://other.example.org").Want(400, "another provider")
	sixth, browser := depart()
	p.Advance(signin.FlowLifetime)
	browser.Get(sixth).Want(400, "took too long")
}

func TestOIDCSettingsKeepAnAdministratorAndTheSecret(t *testing.T) {
	p := startWithProvider(t)
	const at = "/api/v1/sign-in-methods/oidc"
	p.program.Do("POST", at+"/test", "application/json", "{}").Want(200, `{"ok":true,"findings"`)
	p.program.Do("POST", at+"/test", "application/json", `{"settings":`+p.settings(`"client_secret":"hunter2"`)+`}`).
		Want(200, `{"ok":false,"findings"`, "invalid_client").WantNot("hunter2")
	p.program.Do("PUT", at, "application/json", `{"issuer":"https://other.example.org","client_id":"x","groups":{"member":["x"]}}`).Want(400, "give the secret again")
	p.program.Do("PUT", at, "application/json", `{"issuer":"http://other.example.org","client_id":"x","groups":{}}`).Want(400, "loopback only", "at least one group")
	p.program.Get("/api/v1/sign-in-methods").Want(200, p.URL+"/login/oidc/callback").WantNot("mock: secret")

	p.try(oidctest.Visit{Claims: claimsOf("dana", "admins")}).Want(200)
	p.program.Do("DELETE", at, "", "").Want(409, "last administrator")
	p.program.Do("DELETE", "/api/v1/accounts/dana", "", "").Want(409, "last administrator")
	// The provider has the last word, and the server's own ways in remain.
	p.provider.Expect(oidctest.Visit{Claims: claimsOf("dana", "a;b")})
	dana := p.Anonymous()
	dana.Get("/login/oidc").Want(200)
	hers := p.Bearer(tokenMadeBy(dana, "hers", "admin"))
	p.Anonymous().Get("/login").Want(200, "no administrator")
	if _, err := p.Accounts.CreateOrReset(t.Context(), "test", "dana", consoletest.Password, account.Settings{Role: account.Administrator}); err != nil {
		t.Fatal(err)
	}
	hers.Get("/api/v1/tokens").Want(401)
	wantSignedOut(t, dana)
	p.try(oidctest.Visit{Claims: claimsOf("dana", "a;b")}).Want(200, "Name dana (OIDC)")
	p.program.Do("DELETE", at, "", "").Want(204)
	p.Anonymous().Post("/login", "username", "dana", "password", consoletest.Password, "next", "/account").Want(200, "role Administrator")
}

func TestSigningInInABrowser(t *testing.T) {
	b := browsertest.Start(t)
	p := startWithProvider(t)
	look := func(name string) {
		b.Screenshots(name)
		b.CheckAccessibility()
	}
	b.SignIn(p.URL, p.Account(account.Administrator), consoletest.Password)
	b.Open("/sign-in-methods")
	look("sign-in-methods")
	b.Press("Change OIDC")
	b.Press("Test")
	b.WaitText("Read its signing keys")
	look("sign-in-oidc")
	b.Open("/account/two-step")
	look("two-step")
	code, err := totp.GenerateCode(browsertest.Eval[string](b, `document.querySelector("[name=key]").value`), p.Now())
	if err != nil {
		t.Fatal(err)
	}
	b.Fill("code", code)
	b.Fill("current", consoletest.Password)
	b.Press("Turn on")
	b.WaitText("Two-step sign-in is on")

	p.provider.Expect(oidctest.Visit{Claims: claimsOf("dana", "a;b"), Ask: true})
	b.Open("/account")
	b.Press("Sign out")
	b.Open("/tokens")
	look("sign-in")
	b.Press("Sign in with R&D <EU>")
	b.Press("Continue")
	if b.WaitText("No tokens yet"); b.Path() != "/tokens" {
		t.Errorf("came back to %s", b.Path())
	}
}
