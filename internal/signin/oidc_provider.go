package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/rolewright/rolewright/internal/account"
)

// provider is what discovery found.
type provider struct {
	*oidc.Provider
	client *http.Client
	offers struct {
		Keys        string   `json:"jwks_uri"`
		Scopes      []string `json:"scopes_supported"`
		AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
		Challenges  []string `json:"code_challenge_methods_supported"`
	}
}

// guardedTransport bounds an answer, and sends nothing in the clear, wherever discovery or a redirect points.
type guardedTransport struct{ http.RoundTripper }

func (t guardedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !isSafeURL(r.URL.String()) {
		return nil, errors.New("the address is not https")
	}
	response, err := t.RoundTripper.RoundTrip(r)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, 1<<20)
	}
	return response, err
}

func (m *Methods) discover(ctx context.Context, s *OIDC) (p *provider, err error) {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig("", s.CA), DisableKeepAlives: true}
	p = &provider{client: &http.Client{Transport: guardedTransport{transport}, Timeout: m.options.Timeout}}
	if p.Provider, err = oidc.NewProvider(oidc.ClientContext(ctx, p.client), s.Issuer); err == nil {
		err = p.Claims(&p.offers)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the configuration of %s: %.300s", s.Issuer, err.Error()) // cut short, since it may quote a whole page
	} else if !isSafeURL(p.Endpoint().AuthURL) {
		return nil, fmt.Errorf("the provider %s names no https address to sign in at", s.Issuer)
	}
	return p, nil
}

// providerCache keeps a failure briefly too, so that strangers cannot make the console hammer a provider.
type providerCache struct {
	mu       sync.Mutex
	key      string
	until    time.Time
	provider *provider
	err      error
}

func (m *Methods) providerOf(ctx context.Context, s *OIDC) (*provider, error) {
	c := &m.providers
	c.mu.Lock()
	defer c.mu.Unlock()
	if key := s.Issuer + " " + s.CA; key != c.key || !m.door.Now().Before(c.until) {
		keep := time.Hour
		if c.provider, c.err = m.discover(context.WithoutCancel(ctx), s); c.err != nil {
			keep, c.err = 5*time.Second, m.unavailable(account.OIDC, c.err)
		}
		c.key, c.until = key, m.door.Now().Add(keep)
	}
	return c.provider, c.err
}

func (p *provider) config(s *OIDC, redirectURL string) *oauth2.Config {
	config := &oauth2.Config{
		ClientID: s.ClientID, ClientSecret: string(s.ClientSecret), RedirectURL: redirectURL, Endpoint: p.Endpoint(),
		Scopes: []string{oidc.ScopeOpenID},
	}
	for scope := range strings.FieldsSeq(cmp.Or(s.Scopes, "profile email")) {
		if scope != oidc.ScopeOpenID {
			config.Scopes = append(config.Scopes, scope)
		}
	}
	if s.Scopes == "" && slices.Contains(p.offers.Scopes, "groups") {
		config.Scopes = append(config.Scopes, "groups")
	}
	// Left to guess, the library would send a refused code twice.
	config.Endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if s.ClientSecret == "" || len(p.offers.AuthMethods) > 0 && !slices.Contains(p.offers.AuthMethods, "client_secret_basic") {
		config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return config
}

var plainCode = regexp.MustCompile(`^[a-z_]{1,40}$`)

// errorCode keeps only what looks like an OAuth error code. The rest of an answer may quote a secret, or be anyone's words.
func errorCode(code string) string { return cmp.Or(plainCode.FindString(code), "an error") }

// exchange trades a code for tokens. If the provider answers no, refusal is its error code.
func (p *provider) exchange(ctx context.Context, s *OIDC, redirectURL, code, verifier string) (token *oauth2.Token, refusal string, err error) {
	token, err = p.config(s, redirectURL).Exchange(oidc.ClientContext(ctx, p.client), code, oauth2.VerifierOption(verifier))
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		refusal = errorCode(answer.ErrorCode)
		err = fmt.Errorf("the token endpoint answers with status %d and %s", answer.Response.StatusCode, refusal)
	}
	return token, refusal, err
}

// TestOIDC tries settings without saving them or, given nil, those in force.
func (m *Methods) TestOIDC(ctx context.Context, s *OIDC, redirectURL string) ([]Finding, error) {
	current, err := m.Settings(ctx)
	if s == nil {
		s = current.OIDC
	} else if err == nil {
		err = m.completeOIDC(ctx, s)
	}
	if err != nil || s == nil {
		return nil, cmp.Or(err, errOff(account.OIDC))
	}
	var found findings
	p, err := m.discover(ctx, s)
	if err != nil {
		found.add(false, "%v", err)
		return found, nil
	}
	found.add(true, "read the configuration of %s", s.Issuer)
	if err := p.checkKeys(ctx); err != nil {
		found.add(false, "its signing keys cannot be read: %v", err)
	} else {
		found.add(true, "read its signing keys")
	}
	if len(p.offers.Challenges) > 0 && !slices.Contains(p.offers.Challenges, "S256") {
		found.add(false, "it does not offer PKCE with S256")
	}
	// A provider checks the client first, so a complaint about the code is a good sign.
	if _, refusal, err := p.exchange(ctx, s, redirectURL, rand.Text(), oauth2.GenerateVerifier()); refusal == "invalid_grant" {
		found.add(true, "it raises no objection to the client ID and secret")
	} else {
		found.add(false, "it does not accept the client ID and secret: %v", cmp.Or(err, errors.New("it takes a made-up code")))
	}
	return found, nil
}

func (p *provider) checkKeys(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.offers.Keys, nil)
	if err != nil {
		return err
	}
	response, err := p.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var set struct{ Keys []json.RawMessage }
	if json.NewDecoder(response.Body).Decode(&set) != nil || len(set.Keys) == 0 {
		return fmt.Errorf("%s lists none", p.offers.Keys)
	}
	return nil
}
