package handlers

import (
	"errors"
	"net/http"

	"github.com/gorilla/sessions"

	"github.com/rolewright/rolewright/internal/account"
)

const (
	signInCookie = "rolewright_session"
	accountValue = "account"
)

func cookieOptions(r *http.Request) *sessions.Options {
	return &sessions.Options{Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: overHTTPS(r)}
}

// signInStore is a sessions.Store whose sessions are the registry's sign-ins.
// The cookie holds a random secret and nothing else.
type signInStore struct{ accounts *account.Registry }

// Get implements sessions.Store.
func (st signInStore) Get(r *http.Request, name string) (*sessions.Session, error) {
	return sessions.GetRegistry(r).Get(st, name)
}

// New implements sessions.Store.
func (st signInStore) New(r *http.Request, name string) (*sessions.Session, error) {
	session := sessions.NewSession(st, name)
	session.Options, session.IsNew = cookieOptions(r), true
	for _, cookie := range r.CookiesNamed(name) {
		a, err := st.accounts.SignedIn(r.Context(), cookie.Value)
		if err == nil {
			session.ID, session.IsNew, session.Values[accountValue] = cookie.Value, false, &a
		}
		if !errors.Is(err, account.ErrSignedOut) {
			return session, err
		}
	}
	return session, nil
}

// Save implements sessions.Store. It ends the sign-in that the request came
// with, and starts one with a new secret if the session holds an account, so a
// secret planted beforehand is worth nothing.
func (st signInStore) Save(r *http.Request, w http.ResponseWriter, session *sessions.Session) (err error) {
	if session.ID != "" {
		if err := st.accounts.SignOut(r.Context(), session.ID); err != nil {
			return err
		}
	}
	if a, _ := session.Values[accountValue].(*account.Account); a == nil {
		session.ID, session.Options.MaxAge = "", -1
	} else if session.ID, err = st.accounts.SignIn(r.Context(), *a, clientAddress(r)); err != nil {
		return err
	}
	http.SetCookie(w, sessions.NewCookie(session.Name(), session.ID, session.Options))
	return nil
}

// accountOf returns the account that a request is signed in to, or nil.
func (s *server) accountOf(r *http.Request) (*account.Account, error) {
	session, err := s.signIns.New(r, signInCookie)
	a, _ := session.Values[accountValue].(*account.Account)
	return a, err
}

// switchAccount signs the browser in to an account or, with nil, out.
func (s *server) switchAccount(w http.ResponseWriter, r *http.Request, a *account.Account) error {
	session, err := s.signIns.New(r, signInCookie)
	if err != nil {
		return err
	}
	session.Values[accountValue] = a
	return session.Save(r, w)
}
