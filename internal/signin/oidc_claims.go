package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"golang.org/x/oauth2"
)

// claims is what a provider says of someone.
type claims map[string]json.RawMessage

// at returns a claim by its whole name, which may be a URL, or else by a path with dots. It is nil if there is none.
func (c claims) at(path string) json.RawMessage {
	if value, ok := c[path]; ok {
		return value
	}
	var inner claims
	if first, rest, ok := strings.Cut(path, "."); ok && json.Unmarshal(c[first], &inner) == nil {
		return inner.at(rest)
	}
	return nil
}

func (c claims) text(path string) (text string) {
	_ = json.Unmarshal(c.at(path), &text) // anything else counts as absent
	return text
}

// name returns the account's name. An e-mail address counts only if the provider has verified it.
func (c claims) name(claim, subject string) string {
	email := c.text("email")
	if verified := string(c.at("email_verified")); verified != "true" && verified != `"true"` {
		email = ""
	}
	if claim == "email" {
		return cmp.Or(email, subject)
	}
	return cmp.Or(c.text(cmp.Or(claim, DefaultNameClaim)), email, subject)
}

// among returns those of the wanted values that a claim holds, as a list or as its one value.
func (c claims) among(path string, wanted []string) []string {
	var held []string
	if json.Unmarshal(c.at(path), &held) != nil {
		held = []string{c.text(path)}
	}
	return slices.DeleteFunc(wanted, func(value string) bool { return !slices.Contains(held, value) })
}

// addUserInfo adds the claims that the ID token lacks.
func (c claims) addUserInfo(ctx context.Context, p *provider, token *oauth2.Token, subject string) error {
	info, err := p.UserInfo(ctx, oauth2.StaticTokenSource(token))
	var more claims
	switch {
	case err != nil || info.Claims(&more) != nil:
		return errors.New("the userinfo endpoint gave no usable answer") // its words may quote the access token
	case info.Subject != subject:
		return errors.New("the userinfo endpoint speaks of another subject than the ID token")
	}
	if c["email"] != nil {
		delete(more, "email_verified") // it may be about another address
	}
	for name, value := range more {
		if c[name] == nil {
			c[name] = value
		}
	}
	return nil
}
