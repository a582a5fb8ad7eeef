package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
)

// FlowLifetime is how long someone may spend at the provider.
const FlowLifetime = 10 * time.Minute

const maxNextLength = 1400 // a cookie holds 4 KB, and sealing doubles the size

// flow is a sign-in that is under way. The browser keeps it, sealed, so that starting one costs the server no memory.
type flow struct {
	State, Nonce, Verifier    string
	Issuer, RedirectURL, Next string
	Expires                   time.Time
}

// Departure sends a browser to the provider.
type Departure struct {
	URL, State string
	// Sealed must come back from the same browser, and from no other.
	Sealed string
}

// Begin starts a sign-in by OIDC. Finish gives next back.
func (m *Methods) Begin(ctx context.Context, redirectURL, next string) (Departure, error) {
	settings, err := m.Settings(ctx)
	if err != nil || settings.OIDC == nil {
		return Departure{}, cmp.Or(err, errOff(account.OIDC))
	}
	p, err := m.providerOf(ctx, settings.OIDC)
	if err != nil {
		return Departure{}, err
	}
	f := flow{
		State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(),
		Issuer: settings.OIDC.Issuer, RedirectURL: redirectURL, Expires: m.door.Now().Add(FlowLifetime),
	}
	if next = url.QueryEscape(next); len(next) <= maxNextLength { // escaped, it cannot grow as JSON
		f.Next = next
	}
	sealed, err := m.seal.Encode("flow", f)
	address := p.config(settings.OIDC, redirectURL).AuthCodeURL(f.State, oidc.Nonce(f.Nonce), oauth2.S256ChallengeOption(f.Verifier))
	return Departure{URL: address, State: f.State, Sealed: sealed}, err
}

// spentStates holds the flows that have come back, until they expire anyway.
type spentStates struct {
	mu    sync.Mutex
	until map[string]time.Time
}

func (s *spentStates) spend(f flow, now time.Time) (fresh bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.until == nil {
		s.until = map[string]time.Time{}
	}
	maps.DeleteFunc(s.until, func(_ string, until time.Time) bool { return until.Before(now) })
	_, spent := s.until[f.State]
	s.until[f.State] = f.Expires
	return !spent
}

func rejection(format string, args ...any) error { return model.Errorf(model.Invalid, format, args...) }

// Finish takes the query that the provider sent a browser back with, and what that browser kept.
func (m *Methods) Finish(ctx context.Context, query url.Values, sealed, address string) (_ account.Account, next string, err error) {
	settings, err := m.Settings(ctx)
	if err != nil || settings.OIDC == nil {
		return account.Account{}, "", cmp.Or(err, errOff(account.OIDC))
	}
	var f flow
	var found person
	err = m.accounts.Attempt(ctx, account.OIDC, "", address, func() (err error) {
		switch now := m.door.Now(); {
		case m.seal.Decode("flow", sealed, &f) != nil || subtle.ConstantTimeCompare([]byte(f.State), []byte(query.Get("state"))) != 1:
			return rejection("the sign-in was not started in this browser, or is already over")
		case !now.Before(f.Expires) || !m.spent.spend(f, now):
			return rejection("the sign-in took too long, or is already over")
		case f.Issuer != settings.OIDC.Issuer || query.Has("iss") && query.Get("iss") != f.Issuer:
			return rejection("the answer is from another provider")
		case query.Has("error"):
			return rejection("the provider answered with %s", errorCode(query.Get("error")))
		}
		found, err = m.redeem(ctx, settings.OIDC, f, query.Get("code"))
		return err
	})
	next, _ = url.QueryUnescape(f.Next) // Begin escaped it
	if err != nil {
		return account.Account{}, next, err
	}
	a, err := m.admit(ctx, account.OIDC, found, address)
	return a, next, err
}

func (m *Methods) redeem(ctx context.Context, s *OIDC, f flow, code string) (person, error) {
	p, err := m.providerOf(ctx, s)
	if err != nil {
		return person{}, err
	}
	token, refusal, err := p.exchange(ctx, s, f.RedirectURL, code, f.Verifier)
	if refusal == "invalid_grant" {
		return person{}, rejection("the provider does not accept the code")
	} else if err != nil {
		return person{}, m.unavailable(account.OIDC, err)
	}
	subject, said, err := m.verify(ctx, p, s, f, token)
	if err != nil {
		m.options.Logger.Warn("an ID token was refused", "error", fmt.Sprintf("%.300s", err))
		return person{}, rejection("the provider's ID token is not valid; the server's log says why")
	}
	// Some providers keep the profile and the groups out of the ID token.
	groupsClaim := cmp.Or(s.GroupsClaim, DefaultGroupsClaim)
	if (said.at(groupsClaim) == nil || said.at(cmp.Or(s.NameClaim, DefaultNameClaim)) == nil) && p.UserInfoEndpoint() != "" {
		if err := said.addUserInfo(oidc.ClientContext(ctx, p.client), p, token, subject); err != nil {
			return person{}, m.unavailable(account.OIDC, err)
		}
	}
	if said.at(groupsClaim) == nil && said.at("_claim_names."+groupsClaim) != nil {
		return person{}, rejection("the provider left your groups out, as it does when there are too many; it must send only those that this console uses")
	}
	return person{id: s.Issuer + " " + subject, name: said.name(s.NameClaim, subject), groups: said.among(groupsClaim, s.Groups.all())}, nil
}

// verify checks the ID token: the library does the signature, issuer, audience and expiry.
func (m *Methods) verify(ctx context.Context, p *provider, s *OIDC, f flow, token *oauth2.Token) (subject string, said claims, err error) {
	raw, _ := token.Extra("id_token").(string)
	id, err := p.Verifier(&oidc.Config{ClientID: s.ClientID, Now: m.door.Now}).Verify(ctx, raw)
	if err == nil {
		err = id.Claims(&said)
	}
	switch party := said.text("azp"); {
	case err != nil:
		return "", nil, err
	case subtle.ConstantTimeCompare([]byte(id.Nonce), []byte(f.Nonce)) != 1:
		return "", nil, errors.New("its nonce is not that of this sign-in")
	case party != s.ClientID && (party != "" || len(id.Audience) > 1):
		return "", nil, errors.New("it was issued to another client")
	case id.Subject == "":
		return "", nil, errors.New("it has no subject")
	}
	return id.Subject, said, nil
}
