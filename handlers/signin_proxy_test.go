package handlers_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
)

// behind trusts a proxy and, unless it is empty, fixes the public address.
func behind(t *testing.T, proxy, publicURL string) func(*handlers.Config) {
	return func(config *handlers.Config) {
		err := config.Front.Trust(proxy)
		if publicURL != "" {
			err = errors.Join(err, config.Front.SetPublicURL(publicURL))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestOnlyATrustedProxySpeaksForTheClient(t *testing.T) {
	for proxy, trusted := range map[string]bool{"127.0.0.0/8": true, "192.0.2.1": false} {
		c := consoletest.New(t, behind(t, proxy, ""))
		admin := c.As(account.Administrator)
		admin.Header.Set("X-Forwarded-For", "198.51.100.1, 203.0.113.9")
		admin.Header.Set("X-Forwarded-Proto", "https")
		admin.Header.Set("X-Forwarded-Host", "roles.example.org")
		if page := admin.Get("/sign-in-methods"); trusted {
			page.Want(200, "is at https://roles.example.org", "come from 203.0.113.9", "only over HTTPS")
		} else {
			page.Want(200, "is at "+c.URL, "come from 127.0.0.1", "plain HTTP")
		}
		admin.Header.Set("Origin", "https://roles.example.org")
		answer := withoutRedirects(admin).Post("/login", "username", "administrator", "password", consoletest.Password)
		if answer.Status != map[bool]int{true: 303, false: 403}[trusted] || strings.Contains(answer.Header.Get("Set-Cookie"), "Secure") != trusted {
			t.Errorf("trusting %s: %d, %v", proxy, answer.Status, answer.Header)
		}
	}
}

func TestClientsOfAProxyAreThrottledApart(t *testing.T) {
	c := consoletest.New(t, behind(t, "127.0.0.1", "http://Roles.example.org:80/"))
	name, browser := c.Account(account.Administrator), c.Anonymous()
	browser.Header.Set("Origin", "http://roles.example.org")
	browser.Header.Set("X-Forwarded-For", "203.0.113.9")
	for range 5 {
		browser.Post("/login", "username", name, "password", "wrong").Want(401)
	}
	browser.Header.Set("X-Forwarded-For", "198.51.100.1, 203.0.113.9")
	browser.Post("/login", "username", name, "password", consoletest.Password).Want(429)
	browser.Header.Set("X-Forwarded-For", "203.0.113.10")
	browser.Post("/login", "username", name, "password", consoletest.Password).Want(200, "Sign out")
	browser.Post("/tokens/new", "name", "gate", "scope", "decide").Want(200, "curl http://roles.example.org/access")
	browser.Header.Set("Origin", "http://other.example.org")
	browser.Post("/tokens/new", "name", "other", "scope", "decide").Want(403)
}
