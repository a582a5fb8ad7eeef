package handlers

import (
	"net/http"
	"time"

	"github.com/gorilla/sessions"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
)

const (
	oidcStart    = "/login/oidc"
	oidcCallback = oidcStart + "/callback"
)

// flowCookie has a name for each sign-in, so that two tabs do not spoil each other's.
func flowCookie(r *http.Request, state, sealed string, lifetime time.Duration) *http.Cookie {
	options := cookieOptions(r) // Lax, so it comes back with the provider's redirect
	options.Path, options.MaxAge = oidcCallback, int(lifetime/time.Second)
	return sessions.NewCookie("rolewright_oidc_"+state[:min(len(state), 8)], sealed, options)
}

// leaveForProvider is reached by a link: the content security policy lets no form lead to another site.
func (s *server) leaveForProvider(w http.ResponseWriter, r *http.Request) error {
	next := localAddress(r.Form.Get("next"))
	departure, err := s.methods.Begin(r.Context(), origin(r)+oidcCallback, next)
	if err != nil {
		return s.enter(w, r, account.Account{}, next, err)
	}
	http.SetCookie(w, flowCookie(r, departure.State, departure.Sealed, signin.FlowLifetime))
	http.Redirect(w, r, departure.URL, http.StatusSeeOther)
	return nil
}

func (s *server) returnFromProvider(w http.ResponseWriter, r *http.Request) error {
	var sealed string
	ended := flowCookie(r, r.Form.Get("state"), "", -time.Second)
	if kept, err := r.Cookie(ended.Name); err == nil {
		sealed = kept.Value
		http.SetCookie(w, ended)
	}
	a, next, err := s.methods.Finish(r.Context(), r.Form, sealed, clientAddress(r))
	return s.enter(w, r, a, next, err)
}
