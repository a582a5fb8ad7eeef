package handlers

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

func (s *server) tokenRoutes() []route {
	return []route{
		get("/tokens", reviewers, s.listTokens),
		get("/tokens/new", administrators, s.showNewToken),
		post("/tokens/new", administrators, s.createToken),
		get("/tokens/{id}/revoke", administrators, s.confirmTokenRevocation),
		post("/tokens/{id}/revoke", administrators, s.revokeToken),
	}
}

func (s *server) listTokens(w http.ResponseWriter, r *http.Request) error {
	tokens, err := s.accounts.Tokens(r.Context())
	if err != nil {
		return err
	}
	paging := ui.PagingOf(r.Form)
	tokens = ui.PageOf(&paging, slices.DeleteFunc(tokens, func(t *account.Token) bool { return !namekey.Matches(r.Form.Get("q"), t.Name) }))
	return s.render(w, r, accountpage.Tokens(tokens, paging))
}

func (s *server) showNewToken(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, accountpage.NewToken(ui.Form{Values: url.Values{"scope": {string(account.ScopeDecide)}}}))
}

// createToken answers with the secret itself, since a redirect would have to keep it somewhere.
func (s *server) createToken(w http.ResponseWriter, r *http.Request) error {
	token := account.Token{Name: r.PostForm.Get("name"), Scope: account.Scope(r.PostForm.Get("scope")), Maker: visitOf(r).account}
	var secret string
	var err error
	if token.Expires, err = model.ParseEnd(r.PostForm.Get("expires"), s.door.Snapshot().Catalog().Zone()); err != nil {
		err = invalid("expires", "%v", err)
	} else {
		secret, err = s.accounts.CreateToken(r.Context(), actor(r), token)
	}
	if err != nil {
		return s.refuse(w, r, err, accountpage.NewToken(ui.Form{Values: r.PostForm, Err: err}))
	}
	origin := url.URL{Scheme: "http", Host: r.Host}
	if overHTTPS(r) {
		origin.Scheme = "https"
	}
	return s.render(w, r, accountpage.TokenCreated(token, secret, origin.String()))
}

func (s *server) confirmTokenRevocation(w http.ResponseWriter, r *http.Request) error {
	token, err := s.accounts.Token(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return err
	}
	return s.render(w, r, accountpage.RevokeToken(token))
}

func (s *server) revokeToken(w http.ResponseWriter, r *http.Request) error {
	token, err := s.accounts.Token(r.Context(), pathNumber(r, "id"))
	if err == nil {
		err = s.accounts.RevokeToken(r.Context(), actor(r), token.ID)
	}
	if err != nil {
		return err
	}
	return s.done(w, r, "/tokens", fmt.Sprintf("Revoked the token “%s”.", token.Name))
}
