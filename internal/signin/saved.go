package signin

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Fixed reports whether flags set a method, so that it cannot be changed here.
func (m *Methods) Fixed(method account.Method) bool {
	return method == account.LDAP && m.options.Fixed.LDAP != nil || method == account.OIDC && m.options.Fixed.OIDC != nil
}

// Settings returns what is in force, which must not be changed.
func (m *Methods) Settings(ctx context.Context) (Settings, error) {
	s := m.options.Fixed
	err := store.EachRow(ctx, m.door.Store().DB(), func(rows *sql.Rows) error {
		var method account.Method
		var text []byte
		var secret directory.Secret
		switch err := rows.Scan(&method, &text, &secret); {
		case err != nil || m.Fixed(method):
			return err
		case method == account.LDAP:
			s.LDAP = &LDAP{Password: secret}
			return json.Unmarshal(text, s.LDAP)
		default:
			s.OIDC = &OIDC{ClientSecret: secret}
			return json.Unmarshal(text, s.OIDC)
		}
	}, `SELECT method, settings, secret FROM sign_in_methods`)
	if err != nil {
		return Settings{}, fmt.Errorf("reading the sign-in methods: %w", err)
	}
	return s, nil
}

// Settle signs out the accounts that the settings no longer vouch for. A server
// calls it as it starts, since its flags may have changed.
func (m *Methods) Settle(ctx context.Context) error {
	settings, err := m.Settings(ctx)
	if err != nil {
		return err
	}
	return errors.Join(m.remap(ctx, "the server", account.LDAP, settings, nil), m.remap(ctx, "the server", account.OIDC, settings, nil))
}

func (m *Methods) remap(ctx context.Context, actor string, method account.Method, next Settings, save func(*sql.Tx) (string, error)) error {
	if save != nil && m.Fixed(method) {
		return model.Errorf(model.Refused, "sign-in by %s is set by the server's flags; change it there", method.Label())
	}
	m.mapping.Lock()
	defer m.mapping.Unlock()
	return m.accounts.Remap(ctx, actor, account.Remapping{
		Method: method, Save: save, RoleOf: func(id string, groups []string) account.Role { return next.roleOf(method, id, groups) },
	})
}

// completeLDAP checks what was typed. No password means the one in force, but only
// for the same server and account: else it could be had by naming a server of one's own.
func (m *Methods) completeLDAP(ctx context.Context, s *LDAP) error {
	current, err := m.Settings(ctx)
	if err != nil {
		return err
	}
	_ = s.Check() // only to tidy it for the comparison
	if old := current.LDAP; old != nil && s.Password == "" && s.URL == old.URL && s.StartTLS == old.StartTLS && s.CA == old.CA && s.BindDN == old.BindDN {
		s.Password = old.Password
	}
	return s.Check()
}

// completeOIDC is completeLDAP for a provider.
func (m *Methods) completeOIDC(ctx context.Context, s *OIDC) error {
	current, err := m.Settings(ctx)
	if err = cmp.Or(err, s.Check()); err != nil {
		return err
	}
	if old := current.OIDC; old != nil && old.ClientSecret != "" && s.ClientSecret == "" {
		if s.Issuer != old.Issuer || s.CA != old.CA || s.ClientID != old.ClientID {
			var p problems
			p.add("client_secret", "give the secret again, since it would go to another provider or client; to have none, turn the method off first")
			return p.err()
		}
		s.ClientSecret = old.ClientSecret
	}
	return nil
}

// SaveLDAP turns on, or changes, sign-in by LDAP.
func (m *Methods) SaveLDAP(ctx context.Context, actor string, s LDAP) error {
	if err := m.completeLDAP(ctx, &s); err != nil {
		return err
	}
	summary := fmt.Sprintf("set sign-in by LDAP to %s below %q, with %s", s.URL, s.BaseDN, s.Groups.describe())
	return m.remap(ctx, actor, account.LDAP, Settings{LDAP: &s}, saving(ctx, account.LDAP, s, s.Password, summary))
}

// SaveOIDC turns on, or changes, sign-in by OIDC.
func (m *Methods) SaveOIDC(ctx context.Context, actor string, s OIDC) error {
	if err := m.completeOIDC(ctx, &s); err != nil {
		return err
	}
	summary := fmt.Sprintf("set sign-in by OIDC to %s as the client %q, with %s", s.Issuer, s.ClientID, s.Groups.describe())
	return m.remap(ctx, actor, account.OIDC, Settings{OIDC: &s}, saving(ctx, account.OIDC, s, s.ClientSecret, summary))
}

func saving[S LDAP | OIDC](ctx context.Context, method account.Method, settings S, secret directory.Secret, summary string) func(*sql.Tx) (string, error) {
	return func(tx *sql.Tx) (string, error) {
		text, err := json.Marshal(settings)
		if err == nil {
			_, err = tx.ExecContext(ctx, `INSERT OR REPLACE INTO sign_in_methods VALUES (?, ?, ?)`, string(method), string(text), string(secret))
		}
		return summary, err
	}
}

// TurnOff forgets a method's settings, and signs its accounts out.
func (m *Methods) TurnOff(ctx context.Context, actor string, method account.Method) error {
	return m.remap(ctx, actor, method, Settings{}, func(tx *sql.Tx) (string, error) {
		err := tx.QueryRowContext(ctx, `DELETE FROM sign_in_methods WHERE method = ? RETURNING 1`, string(method)).Scan(new(int))
		if errors.Is(err, sql.ErrNoRows) {
			return "", errOff(method)
		}
		return "turned off sign-in by " + method.Label(), err
	})
}

func errOff(method account.Method) error {
	return model.Errorf(model.NotFound, "sign-in by %s is not set up", method.Label())
}
