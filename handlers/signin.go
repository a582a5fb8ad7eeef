package handlers

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

// signInBodyLimit is small because strangers can send these forms.
const signInBodyLimit = 64 << 10

func (s *server) signInRoutes() []route {
	return slices.Concat(s.twoStepRoutes(), s.signInMethodRoutes(), s.signInAPIRoutes(), []route{
		get("/login", public, s.showSignIn),
		post("/login", public, s.signIn).limit(signInBodyLimit),
		get("/login/link", public, s.signInByLink),
		get(oidcStart, public, s.leaveForProvider),
		get(oidcCallback, public, s.returnFromProvider),
		post("/logout", public, s.signOut).limit(signInBodyLimit),
		get("/setup", public, s.showSetup),
		post("/setup", public, s.setUp).limit(signInBodyLimit),
	})
}

// SetupLink returns the path and query of a one-time link that makes the first
// administrator, or nothing if there is one.
func SetupLink(ctx context.Context, accounts *account.Registry) (string, error) {
	secret, err := accounts.NewSetupSecret(ctx)
	if err != nil || secret == "" {
		return "", err
	}
	return ui.URL("/setup", "token", secret), nil
}

// DemoLink adds an account with no password, and returns the path and query of
// a link that signs it in once.
func DemoLink(ctx context.Context, accounts *account.Registry, name string, role account.Role) (string, error) {
	secret, err := accounts.CreateWithLink(ctx, "demo", name, account.Settings{Role: role})
	if err != nil {
		return "", err
	}
	return ui.URL("/login/link", "token", secret), nil
}

// localAddress returns next if it stays on this site, and otherwise the home
// page. Browsers read a backslash as a slash, and skip control characters.
func localAddress(next string) string {
	_, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return "/"
	}
	return next
}

func (s *server) showSignIn(w http.ResponseWriter, r *http.Request) error {
	if visitOf(r).account != nil {
		return s.done(w, r, localAddress(r.Form.Get("next")), "")
	}
	return s.signInPage(w, r, r.Form.Get("next"), nil)
}

func (s *server) signInPage(w http.ResponseWriter, r *http.Request, next string, refusal error) error {
	settings, err := s.methods.Settings(r.Context())
	if err != nil {
		return err
	}
	ways := accountpage.Ways{Directory: settings.LDAP != nil}
	if ways.NeedsSetup, err = s.accounts.NeedsSetup(r.Context()); err != nil {
		return err
	}
	if settings.OIDC != nil {
		// The flow's cookie must be set by the host that the provider leads back to.
		ways.Provider, ways.ProviderURL = settings.OIDC.Title(), s.front.PublicURL()+ui.URL(oidcStart, "next", next)
	}
	page := accountpage.SignIn(ui.Form{Values: url.Values{"next": {next}, "username": {r.PostForm.Get("username")}}, Err: refusal}, ways)
	if refusal != nil {
		return s.refuse(w, r, refusal, page)
	}
	return s.render(w, r, page)
}

func (s *server) signIn(w http.ResponseWriter, r *http.Request) error {
	// No password holds a line break, but curl sends a file's last one.
	password := strings.TrimRight(r.PostFormValue("password"), "\r\n")
	a, err := s.methods.Password(r.Context(), r.PostFormValue("username"), password, clientAddress(r))
	if err == nil && a.HasTOTP() {
		if r.PostForm.Get("code") == "" {
			return s.askForCode(w, r, a)
		}
		a, err = s.accounts.CheckCode(r.Context(), a, r.PostForm.Get("code"), clientAddress(r))
	}
	return s.enter(w, r, a, r.Form.Get("next"), err)
}

// enter ends an attempt to sign in: in the account or, if it failed, on the sign-in page.
func (s *server) enter(w http.ResponseWriter, r *http.Request, a account.Account, next string, err error) error {
	if err == nil {
		err = s.switchAccount(w, r, &a)
	}
	if err != nil {
		return s.signInPage(w, r, next, signInWords(w, err))
	}
	return s.done(w, r, localAddress(next), "")
}

// signInWords is inWords for the further ways in which signing in fails.
func signInWords(w http.ResponseWriter, err error) error {
	switch {
	case errors.Is(err, account.ErrCode), errors.Is(err, account.ErrTicket):
		return httpError(http.StatusUnauthorized, "%v", err)
	case errors.Is(err, signin.ErrUnavailable):
		return httpError(http.StatusServiceUnavailable, "%v", err)
	}
	return inWords(w, err)
}

func (s *server) signInByLink(w http.ResponseWriter, r *http.Request) error {
	if r.Method == http.MethodHead {
		return nil // a program that only looks must not use the link up
	}
	a, err := s.accounts.Redeem(r.Context(), r.Form.Get("token"))
	if err == nil {
		err = s.switchAccount(w, r, &a)
	}
	// Following the link again, in the browser that used it, is no failure.
	if err != nil && (model.FaultOf(err) != model.NotFound || visitOf(r).account == nil) {
		return err
	}
	return s.done(w, r, "/", "")
}

func (s *server) signOut(w http.ResponseWriter, r *http.Request) error {
	if err := s.switchAccount(w, r, nil); err != nil {
		return err
	}
	return s.done(w, r, "/login", "You have signed out.")
}

func (s *server) showSetup(w http.ResponseWriter, r *http.Request) error {
	err := s.accounts.CheckSetupSecret(r.Context(), r.Form.Get("token"))
	if err != nil {
		return s.refuse(w, r, err, accountpage.SpentSetupLink(err))
	}
	return s.render(w, r, accountpage.Setup(ui.Form{Values: r.Form}))
}

func (s *server) setUp(w http.ResponseWriter, r *http.Request) error {
	name := r.PostForm.Get("username")
	password, err := newPassword(r)
	var a account.Account
	if err == nil {
		a, err = s.accounts.SetUp(r.Context(), r.Form.Get("token"), name, password, s.namesake(name))
	}
	if model.FaultOf(err) == model.NotFound {
		return s.refuse(w, r, err, accountpage.SpentSetupLink(err))
	} else if err != nil {
		return s.refuse(w, r, err, accountpage.Setup(ui.Form{Values: r.Form, Err: err}))
	}
	if err := s.switchAccount(w, r, &a); err != nil {
		return err
	}
	return s.done(w, r, "/", "Your administrator account is ready.")
}

// newPassword returns a password that is being set. A script need not send it twice.
func newPassword(r *http.Request) (string, error) {
	password := r.PostForm.Get("password")
	if r.PostForm.Has("confirm") && r.PostForm.Get("confirm") != password {
		return "", model.Invalidf("confirm", "the two passwords differ")
	}
	return password, nil
}

// namesake returns the key of the user whose id is an account's name, or zero.
func (s *server) namesake(name string) model.Key {
	if user := s.door.Snapshot().User(name); user != nil {
		return user.Key
	}
	return 0
}
