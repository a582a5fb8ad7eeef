// Package oidctest runs an OpenID Connect provider on loopback for the length
// of a test. It is as strict as a real one, and can be told to misbehave.
package oidctest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
)

// The one client that the provider knows.
const (
	ClientID     = "rolewright"
	ClientSecret = "mock: secret & more"
)

// Claims are added to those of an ID token, or replace them. A nil value removes one.
type Claims map[string]any

// Visit says what happens when the next browser comes.
type Visit struct {
	Claims, UserInfo Claims
	// Ask shows a page with a button "Continue" before going back.
	Ask bool
	// WrongKey signs with a key that the provider does not publish.
	WrongKey bool
}

// Provider is a running provider.
type Provider struct {
	// Issuer is on localhost, which to a browser is another site than 127.0.0.1.
	Issuer string
	Stop   func()

	now        func() time.Time
	key, other *ecdsa.PrivateKey
	mu         sync.Mutex
	visit      Visit
	codes      map[string]url.Values
}

// Start starts a provider, and stops it when the test ends.
func Start(t testing.TB, now func() time.Time) *Provider {
	p := &Provider{now: now, codes: map[string]url.Values{}}
	p.key, _ = ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // never fails
	p.other, _ = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	mux := http.NewServeMux()
	for path, handler := range map[string]http.HandlerFunc{
		"/.well-known/openid-configuration": p.configuration, "/keys": p.keys, "/authorize": p.authorize, "/token": p.token, "/userinfo": p.userInfo,
	} {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			p.mu.Lock()
			defer p.mu.Unlock()
			handler(w, r)
		})
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	p.Issuer, p.Stop = strings.Replace(server.URL, "127.0.0.1", "localhost", 1), server.Close
	return p
}

// Expect sets what happens from now on.
func (p *Provider) Expect(visit Visit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.visit = visit
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the caller has gone
}

func (p *Provider) configuration(w http.ResponseWriter, _ *http.Request) {
	answer(w, http.StatusOK, Claims{
		"issuer": p.Issuer, "authorization_endpoint": p.Issuer + "/authorize", "token_endpoint": p.Issuer + "/token",
		"jwks_uri": p.Issuer + "/keys", "userinfo_endpoint": p.Issuer + "/userinfo",
		"id_token_signing_alg_values_supported": []string{"ES256"}, "code_challenge_methods_supported": []string{"S256"},
	})
}

func (p *Provider) keys(w http.ResponseWriter, _ *http.Request) {
	answer(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: p.key.Public(), Algorithm: "ES256", Use: "sig"}}})
}

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	q := r.URL.Query()
	switch {
	case q.Get("client_id") != ClientID || q.Get("response_type") != "code" || q.Get("code_challenge_method") != "S256" ||
		q.Get("state") == "" || q.Get("nonce") == "" || !strings.HasPrefix(q.Get("scope"), "openid"):
		http.Error(w, "this is not a code flow with PKCE, a state and a nonce", http.StatusBadRequest)
	case p.visit.Ask && r.Method == http.MethodGet:
		fmt.Fprintf(w, `<!doctype html><title>Provider</title><link rel="icon" href="data:,"><main><form method="post" action="%s"><button>Continue</button></form></main>`,
			html.EscapeString(r.URL.RequestURI()))
	default:
		code := rand.Text()
		p.codes[code] = q
		http.Redirect(w, r, q.Get("redirect_uri")+"?"+url.Values{"code": {code}, "state": {q.Get("state")}}.Encode(), http.StatusSeeOther)
	}
}

func (p *Provider) token(w http.ResponseWriter, r *http.Request) {
	if id, secret, _ := r.BasicAuth(); id != ClientID || secret != url.QueryEscape(ClientSecret) {
		answer(w, http.StatusUnauthorized, Claims{"error": "invalid_client", "error_description": "the secret is not " + secret})
		return
	}
	asked := p.codes[r.PostFormValue("code")]
	delete(p.codes, r.PostFormValue("code"))
	if asked == nil || asked.Get("redirect_uri") != r.PostFormValue("redirect_uri") ||
		asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) {
		answer(w, http.StatusBadRequest, Claims{"error": "invalid_grant"})
		return
	}
	claims := Claims{"iss": p.Issuer, "aud": ClientID, "nonce": asked.Get("nonce"), "iat": p.now().Unix(), "exp": p.now().Add(time.Minute).Unix()}
	maps.Copy(claims, p.visit.Claims)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	signed, err := p.sign(claims)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	answer(w, http.StatusOK, Claims{"token_type": "Bearer", "access_token": rand.Text(), "id_token": signed})
}

func (p *Provider) sign(claims Claims) (string, error) {
	key := p.key
	if p.visit.WrongKey {
		key = p.other
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

func (p *Provider) userInfo(w http.ResponseWriter, _ *http.Request) {
	claims := Claims{"sub": p.visit.Claims["sub"]}
	maps.Copy(claims, p.visit.UserInfo)
	answer(w, http.StatusOK, claims)
}
