package account

import (
	"database/sql"
	"errors"
	"testing"
	"time"

	"github.com/rolewright/rolewright/model"
)

func (f *fixture) token(t Token) string {
	f.t.Helper()
	secret, err := f.CreateToken(f.t.Context(), "test", t)
	f.must(err)
	return secret
}

// widest returns the widest scope that a secret is good for now.
func (f *fixture) widest(secret string) (widest Scope) {
	f.t.Helper()
	token, err := f.CheckToken(f.t.Context(), secret)
	if errors.Is(err, ErrToken) {
		return ""
	}
	f.must(err)
	for _, scope := range Scopes() {
		if token.Allows(scope) {
			widest = scope
		}
	}
	return widest
}

func TestTokenIsGoodForItsScopeUntilItExpires(t *testing.T) {
	f := newFixture(t)
	for _, scope := range Scopes() {
		secret := f.token(Token{Name: string(scope), Scope: scope, Expires: f.clock.Add(time.Hour)})
		if got := f.widest(secret); got != scope {
			t.Errorf("a %s token is good for %q", scope, got)
		}
		if f.widest(secret+"x") != "" || f.widest("") != "" {
			t.Error("a wrong secret was taken")
		}
		if f.clock = f.clock.Add(time.Hour); f.widest(secret) != "" {
			t.Error("an expired token was taken")
		}
	}
}

func TestTokenDoesNoMoreThanItsMakerNow(t *testing.T) {
	f := newFixture(t)
	f.account("other", Administrator)
	ada := f.account("ada", Administrator)
	secret := f.token(Token{Name: "sync", Scope: ScopeAdmin, Maker: &ada})
	for _, c := range []struct {
		maker Settings
		want  Scope
	}{
		{Settings{Role: Auditor}, ScopeRead}, {Settings{Role: Helpdesk}, ScopeDecide}, {Settings{Role: Member}, ""},
		{Settings{Role: Administrator, Disabled: true}, ""}, {Settings{Role: Administrator}, ScopeAdmin},
	} {
		if f.must(f.set(ada, c.maker)); f.widest(secret) != c.want {
			t.Errorf("maker %+v: good for %q, want %q", c.maker, f.widest(secret), c.want)
		}
	}
	if f.must(f.Remove(t.Context(), "test", ada.ID)); f.widest(secret) != "" {
		t.Error("the token outlived its maker")
	}
}

func TestCreateTokenRefusesBadInput(t *testing.T) {
	f := newFixture(t)
	auditor := f.account("aud", Auditor)
	f.token(Token{Name: "gate", Scope: ScopeDecide})
	create := func(token Token) error {
		_, err := f.CreateToken(t.Context(), "test", token)
		return err
	}
	f.wantFault(create(Token{Name: "GATE", Scope: ScopeRead}), model.Conflict, "already a token")
	f.wantFault(create(Token{Name: "x", Scope: "all"}), model.Invalid, "choose a scope")
	f.wantFault(create(Token{Name: "x", Scope: ScopeRead, Expires: f.clock}), model.Invalid, "already have expired")
	f.wantFault(create(Token{Name: "x", Scope: ScopeAdmin, Maker: &auditor}), model.Refused, "more than its maker")
}

func TestAnotherProcessMakesAndRevokesTokens(t *testing.T) {
	dir := t.TempDir()
	server, command := openFixture(t, dir), openFixture(t, dir)
	secret := command.token(Token{Name: "gate", Scope: ScopeDecide})
	if server.widest(secret) != ScopeDecide {
		t.Fatal("a new token must work at once")
	}
	token, err := command.TokenNamed(t.Context(), "gate")
	command.must(err)
	command.must(command.RevokeToken(t.Context(), "test", token.ID))
	if time.Sleep(time.Second); server.widest(secret) != "" {
		t.Error("the token still works a second after it was revoked")
	}
}

func TestChecksDoNotWaitForALongWrite(t *testing.T) {
	f := newFixture(t)
	signIn, token := f.signIn(f.account("ada", Member)), f.token(Token{Name: "gate", Scope: ScopeDecide})
	f.clock = f.clock.Add(time.Hour)
	f.must(f.store.Update(t.Context(), func(*sql.Tx) error {
		if !f.isSignedIn(signIn) || f.widest(token) != ScopeDecide {
			t.Error("refused while the writer was busy")
		}
		return nil
	}))
}

func BenchmarkCheckToken(b *testing.B) {
	f := newFixture(b)
	secret, ctx := f.token(Token{Name: "gate", Scope: ScopeDecide}), b.Context()
	b.ReportAllocs()
	for b.Loop() {
		if _, err := f.CheckToken(ctx, secret); err != nil {
			b.Fatal(err)
		}
	}
}
