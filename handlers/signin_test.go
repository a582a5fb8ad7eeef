package handlers_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
)

func wantSignedOut(t *testing.T, client *consoletest.Client) {
	t.Helper()
	if got := client.Get("/account"); !strings.HasPrefix(got.Path, "/login") {
		t.Errorf("still signed in: %d at %s", got.Status, got.Path)
	}
}

func withoutRedirects(client *consoletest.Client) *consoletest.Client {
	client.HTTP.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client
}

// copyOfCookies returns a second browser with the cookies that the first has now.
func copyOfCookies(c *consoletest.Console, client *consoletest.Client) *consoletest.Client {
	site, _ := url.Parse(c.URL)
	second := c.Anonymous()
	second.HTTP.Jar.SetCookies(site, client.HTTP.Jar.Cookies(site))
	return second
}

func TestFirstRunLinkMakesTheAdministrator(t *testing.T) {
	c := consoletest.New(t)
	link, err := handlers.SetupLink(t.Context(), c.Accounts)
	if err != nil {
		t.Fatal(err)
	}
	owner, stranger := c.Anonymous(), c.Anonymous()
	stranger.Get("/").Want(200, "There is no administrator yet")
	stranger.Get("/setup").Want(404, "This link does not work")
	stranger.Post("/setup", "username", "mallory", "password", consoletest.Password).Want(404)

	owner.Get(link).Want(200, "Make the first administrator")
	owner.Post(link, "username", "Doe, Jane (EXT)", "password", consoletest.Password, "confirm", "other").
		Want(400, "the two passwords differ", `value="Doe, Jane (EXT)"`, `aria-invalid="true"`).WantNot(consoletest.Password)
	owner.Post(link, "username", "Doe, Jane (EXT)", "password", consoletest.Password, "confirm", consoletest.Password).
		Want(200, "Your administrator account is ready", "First steps")
	owner.Get("/").WantNot("account is ready")
	stranger.Post(link, "username", "mallory", "password", consoletest.Password).Want(404, "has been used")
	stranger.Get("/login").WantNot("no administrator")
}

func TestDemoLinkSignsInOnce(t *testing.T) {
	c := consoletest.New(t)
	link, err := handlers.DemoLink(t.Context(), c.Accounts, "demo", account.Administrator)
	if err != nil {
		t.Fatal(err)
	}
	visitor := c.Anonymous()
	c.Anonymous().Do("HEAD", link, "", "")
	visitor.Get(link).Want(200, "Sign out")
	visitor.Get(link).Want(200, "Sign out")
	c.Anonymous().Get(link).Want(404, "has been used")
	visitor.Post("/account/password", "password", consoletest.Password).Want(200, "Your password is changed")
	c.Anonymous().Post("/login", "username", "demo", "password", consoletest.Password+"\n").Want(200, "Sign out")
}

func TestSignInLeadsBackButNeverAway(t *testing.T) {
	c := consoletest.New(t)
	name, browser := c.Account(account.Auditor), c.Anonymous()
	if got := browser.Get("/audit?q=a%3Bb").Want(200, `value="/audit?q=a%3Bb"`).Path; !strings.HasPrefix(got, "/login?next=") {
		t.Errorf("sent to %s", got)
	}
	withoutRedirects(browser)
	for next, want := range map[string]string{
		"/audit?q=a%3Bb": "/audit?q=a%3Bb", "": "/", "https://elsewhere.example": "/", "//elsewhere.example": "/", "javascript:x": "/",
		`/\elsewhere.example`: "/", "/\t/elsewhere.example": "/", `/a/../\elsewhere.example`: "/", "/.//elsewhere.example": "/elsewhere.example",
		`/#/../\elsewhere.example`: "/",
	} {
		got := browser.Post("/login", "username", name, "password", consoletest.Password, "next", next).Want(303).Header.Get("Location")
		if got != want {
			t.Errorf("next %q leads to %q, want %q", next, got, want)
		}
	}
}

func TestFailedSignInsLookAlikeAndAreThrottled(t *testing.T) {
	c := consoletest.New(t)
	name, browser := c.Account(account.Officer), c.Anonymous()
	unknown := browser.Post("/login", "username", "nobody", "password", "wrong").Want(401, "name or password is wrong")
	for range 5 {
		if known := browser.Post("/login", "username", name, "password", "wrong").Want(401); known.Text() != unknown.Text() {
			t.Errorf("the pages differ:\n%s\n%s", known.Text(), unknown.Text())
		}
	}
	got := browser.Post("/login", "username", name, "password", consoletest.Password).Want(429, "try again in 60 seconds")
	if wait := got.Header.Get("Retry-After"); wait != "60" {
		t.Errorf("Retry-After: %q", wait)
	}
	wantSignedOut(t, browser)
	c.As(account.Auditor).Get("/audit").Want(200, `failed to sign in as "officer" from 127.0.0.1`, "under an unknown name").WantNot("nobody")
}

func TestTheCookieIsGuarded(t *testing.T) {
	c := consoletest.New(t, behind(t, "127.0.0.1", ""))
	browser := withoutRedirects(c.Anonymous())
	for _, scheme := range []string{"http", "https"} {
		browser.Header.Set("X-Forwarded-Proto", scheme)
		line := browser.Post("/login", "username", c.Account(account.Member), "password", consoletest.Password).Header.Get("Set-Cookie")
		cookie, err := http.ParseSetCookie(line)
		if err != nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure != (scheme == "https") {
			t.Errorf("%s: %s: %v", scheme, line, err)
		}
	}
}

func TestASignInEndsOnTheServer(t *testing.T) {
	c := consoletest.New(t)
	for name, end := range map[string]func(*consoletest.Client){
		"signing out": func(b *consoletest.Client) { b.Post("/logout").Want(200, "You have signed out") },
		"signing in again": func(b *consoletest.Client) {
			b.Post("/login", "username", c.Account(account.Auditor), "password", consoletest.Password).Want(200, "Sign out")
		},
		"being idle": func(*consoletest.Client) { c.Advance(account.IdleTimeout) },
	} {
		t.Log(name)
		browser := c.As(account.Member)
		copied := copyOfCookies(c, browser)
		copied.Get("/account").Want(200, "Your account")
		end(browser)
		wantSignedOut(t, copied)
	}
}

func TestChangingOnesPassword(t *testing.T) {
	c := consoletest.New(t)
	here, elsewhere := c.As(account.Member), c.As(account.Member)
	const next = "another few words"
	here.Post("/account/password", "current", "wrong", "password", next).Want(400, "not your current password")
	here.Post("/account/password", "current", consoletest.Password, "password", "short").Want(400, "at least 10")
	here.Post("/account/password", "current", consoletest.Password, "password", next).Want(200, "Your password is changed", "Your account")
	wantSignedOut(t, elsewhere)
	elsewhere.Post("/login", "username", "member", "password", consoletest.Password).Want(401)
	elsewhere.Post("/login", "username", "member", "password", next).Want(200, "Your account").WantNot("Audit trail", "console-search")
}
