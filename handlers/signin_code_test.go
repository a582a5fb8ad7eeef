package handlers_test

import (
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model/store"
)

func hiddenField(t *testing.T, page *consoletest.Response, name string) string {
	t.Helper()
	match := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`).FindStringSubmatch(page.Body)
	if match == nil {
		t.Fatalf("no field %s in %s", name, page.Text())
	}
	return match[1]
}

// trailOf returns the entries of one action, a line each.
func trailOf(t *testing.T, c *consoletest.Console, action string) string {
	t.Helper()
	entries, _, err := c.Door.Store().Audit(t.Context(), store.AuditQuery{Action: action, Limit: 1000})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for _, entry := range entries {
		text.WriteString(entry.Actor + " " + entry.Summary + "\n")
	}
	return text.String()
}

func wantInTrail(t *testing.T, c *consoletest.Console, action string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if trail := trailOf(t, c, action); !strings.Contains(trail, text) {
			t.Errorf("%q is not in the trail:\n%s", text, trail)
		}
	}
}

var recoveryCode = regexp.MustCompile(`\b[a-z2-7]{4}(-[a-z2-7]{4}){3}\b`)

// enrolled is the officer's account with two steps.
type enrolled struct {
	*consoletest.Console
	browser  *consoletest.Client
	key      string
	recovery []string
}

func enrolOfficer(t *testing.T) *enrolled {
	e := &enrolled{Console: consoletest.New(t)}
	other := e.As(account.Officer)
	e.browser = e.As(account.Officer)
	e.key = hiddenField(t, e.browser.Get("/account/two-step").Want(200, "<svg role=\"img\""), "key")
	e.browser.Post("/account/two-step", "key", e.key, "code", e.code(0), "current", "wrong").Want(400, "not your current password", e.key)
	e.browser.Post("/account/two-step", "key", e.key, "code", e.code(-3), "current", consoletest.Password).Want(400, "not the code", e.key)
	page := e.browser.Post("/account/two-step", "key", e.key, "code", e.code(0), "current", consoletest.Password).Want(200, "Two-step sign-in is on")
	if e.recovery = recoveryCode.FindAllString(page.Text(), -1); len(e.recovery) != 10 {
		t.Fatalf("recovery codes: %q", e.recovery)
	}
	wantSignedOut(t, other)
	return e
}

func (e *enrolled) code(steps time.Duration) string {
	code, _ := totp.GenerateCode(e.key, e.Now().Add(steps*30*time.Second))
	return code
}

func (e *enrolled) signIn(code string) *consoletest.Response {
	return e.Anonymous().Post("/login", "username", "officer", "password", consoletest.Password, "code", code, "next", "/account")
}

func TestAPasswordAloneNeverSignsInAnEnrolledAccount(t *testing.T) {
	e := enrolOfficer(t)
	e.browser.Get("/account/two-step").Want(200, "10 recovery codes").WantNot(e.key, e.recovery[0])
	browser := e.Anonymous()
	askForCode := func() string {
		return hiddenField(t, browser.Post("/login", "username", "officer", "password", consoletest.Password).Want(401, "Enter your code"), "ticket")
	}
	late := askForCode()
	wantSignedOut(t, browser)
	e.Advance(6 * time.Minute)
	browser.Post("/login/code", "ticket", late, "code", e.code(0)).Want(401, "took too long")
	ticket := askForCode()
	browser.Post("/login/code", "ticket", ticket+"x", "code", e.code(0)).Want(401, "sign in again")
	browser.Post("/login/code", "ticket", ticket, "code", e.code(2)).Want(401, "code is wrong")
	browser.Post("/login", "username", "officer", "password", "wrong", "code", e.code(0)).Want(401, "password is wrong")
	wantSignedOut(t, browser)
	browser.Post("/login/code", "ticket", ticket, "code", e.code(-1)[:3]+" "+e.code(-1)[3:], "next", "/account").Want(200, "Password and code")
	e.Anonymous().Post("/login/code", "ticket", ticket, "code", e.code(0)).Want(401, "sign in again")

	a, err := e.Accounts.Authenticate(t.Context(), "officer", consoletest.Password, "192.0.2.1")
	if _, errSignIn := e.Accounts.SignIn(t.Context(), a, "192.0.2.1"); err != nil || errSignIn == nil {
		t.Errorf("the registry started a sign-in without a code: %v", err)
	}
	browser.Post("/account/password", "current", consoletest.Password, "password", "a second password").Want(200, "is changed", "Password and code")
	wantInTrail(t, e.Console, "sign-in failure", "the password was right, but not the code")
}

func TestACodeWorksOnce(t *testing.T) {
	e := enrolOfficer(t)
	e.signIn(e.code(0)).Want(401) // it confirmed the key
	var entered atomic.Int32
	var senders sync.WaitGroup
	for range 3 {
		senders.Go(func() {
			if e.signIn(e.code(1)).Status == 200 {
				entered.Add(1)
			}
		})
	}
	if senders.Wait(); entered.Load() != 1 {
		t.Errorf("one code signed in %d times", entered.Load())
	}
	e.signIn(strings.ToUpper(e.recovery[3])).Want(200, "Sign out")
	e.signIn(e.recovery[3]).Want(401)
	e.Advance(5 * time.Minute)
	e.browser.Post("/account/two-step/recovery-codes", "current", consoletest.Password, "code", e.code(0)).Want(200, "no longer work")
	e.signIn(e.recovery[4]).Want(401)
	wantInTrail(t, e.Console, "account", "used a recovery code", "made new recovery codes")
}

func TestGuessingCodesIsThrottledWhateverThePassword(t *testing.T) {
	e := enrolOfficer(t)
	for range 5 {
		e.signIn(e.code(9)).Want(401)
	}
	e.signIn(e.code(1)).Want(429, "too many attempts")
	e.Advance(time.Minute)
	e.signIn(e.code(0)).Want(200, "Sign out")
}

func TestTheWaysOutOfTwoSteps(t *testing.T) {
	for name, end := range map[string]func(*testing.T, *enrolled){
		"the owner": func(_ *testing.T, e *enrolled) {
			e.browser.Post("/account/two-step/delete", "current", consoletest.Password).Want(400, "code is wrong")
			e.browser.Post("/account/two-step/delete", "current", consoletest.Password, "code", e.recovery[0]).Want(200, "is off")
		},
		"an administrator": func(t *testing.T, e *enrolled) {
			admin := e.As(account.Administrator)
			admin.Post(accountPath(t, e.Console, "administrator")+"/two-step/delete").Want(409, "your own")
			admin.Post(accountPath(t, e.Console, "officer")+"/two-step/delete").Want(200, "password alone")
			wantSignedOut(t, e.browser)
		},
		"the API": func(_ *testing.T, e *enrolled) {
			e.Bearer(e.Token(account.ScopeAdmin)).Do("DELETE", "/api/v1/accounts/officer/two-step", "", "").Want(204)
		},
		"the command line": func(t *testing.T, e *enrolled) {
			if _, err := e.Accounts.CreateOrReset(t.Context(), "test", "officer", consoletest.Password, account.Settings{Role: account.Officer}); err != nil {
				t.Fatal(err)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			e := enrolOfficer(t)
			end(t, e)
			e.signIn("").Want(200, "Sign out")
			wantInTrail(t, e.Console, "account", "turned off two-step sign-in")
		})
	}
}
