package account

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// tokenPrefix lets people and secret scanners recognise a token.
const tokenPrefix = "rwt_"

// A token that must expire lasts TokenDays unless its maker says otherwise, and at most MaxTokenDays.
const (
	TokenDays    = 90
	MaxTokenDays = 366
)

// TokensMustExpire is false only for an administrator with a password. Nothing
// tells the console when someone leaves a directory, except their next sign-in.
func (a Account) TokensMustExpire() bool { return a.Role != Administrator || a.Method != Local }

// Token lets a program use the APIs.
type Token struct {
	ID    int64
	Name  string
	Scope Scope
	// Maker is the account that it acts for, or nil if it was made on the command line.
	Maker *Account
	// Expires is zero for a token that does not.
	Created, Expires, LastUsed time.Time
}

// Allows reports whether the token may do what needs a scope. It can do no
// more than its maker can now.
func (t *Token) Allows(needed Scope) bool {
	return t.Scope.Includes(needed) && (t.Maker == nil || t.Maker.Active() && t.Maker.Role.widestScope().Includes(needed))
}

// Expired reports whether the token's time is up.
func (t *Token) Expired(now time.Time) bool { return !t.Expires.IsZero() && !now.Before(t.Expires) }

// Actor is how the audit trail names whoever uses the token.
func (t *Token) Actor() string {
	if t.Maker != nil {
		return t.Maker.Name + " (token " + t.Name + ")"
	}
	return "token " + t.Name
}

// CreateToken stores a token with the name, scope, maker and expiry of t, and
// returns its secret, which cannot be had again.
func (r *Registry) CreateToken(ctx context.Context, actor string, t Token) (secret string, err error) {
	if t.Name, err = tidyName(t.Name); err != nil {
		return "", err
	}
	switch {
	case !slices.Contains(Scopes(), t.Scope):
		return "", refusal(model.Invalid, "scope", "choose a scope: decide, read or admin")
	case t.Maker != nil && (!t.Maker.Active() || !slices.Contains(t.Maker.Role.TokenScopes(), t.Scope)):
		return "", refusal(model.Refused, "scope", "a token cannot do more than its maker")
	case t.Expired(r.now()):
		return "", refusal(model.Invalid, "expires", "the token would already have expired")
	}
	var maker int64
	if t.Maker != nil {
		maker = t.Maker.ID
	}
	if t.Maker != nil && t.Maker.TokensMustExpire() {
		if t.Expires.IsZero() {
			t.Expires = r.now().AddDate(0, 0, TokenDays)
		} else if t.Expires.After(r.now().AddDate(0, 0, MaxTokenDays+1)) { // the last day counts to its end
			return "", refusal(model.Invalid, "expires", "a token of yours can last at most %d days", MaxTokenDays)
		}
	}
	secret = tokenPrefix + newSecret()
	err = r.change(ctx, actor, actionToken, func(tx *sql.Tx) (string, error) {
		err := tx.QueryRowContext(ctx, `INSERT INTO tokens (name, folded_name, hash, scope, account_id, created_at, expires_at)
			VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (folded_name) DO NOTHING RETURNING id`,
			t.Name, model.FoldName(t.Name), digest(secret), string(t.Scope), store.Nullable(maker), r.now().Unix(), store.Seconds(t.Expires)).Scan(&t.ID)
		if errors.Is(err, sql.ErrNoRows) {
			return "", refusal(model.Conflict, "name", "there is already a token %q; revoke it, or choose another name", t.Name)
		}
		summary := fmt.Sprintf("created the token %q with the scope %s", t.Name, t.Scope)
		if !t.Expires.IsZero() {
			summary += ", until " + model.FormatTime(t.Expires, time.UTC)
		}
		return summary, err
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken deletes a token. Another process notices within a second.
func (r *Registry) RevokeToken(ctx context.Context, actor string, id int64) error {
	return r.change(ctx, actor, actionToken, func(tx *sql.Tx) (string, error) {
		var name string
		err := tx.QueryRowContext(ctx, `DELETE FROM tokens WHERE id = ? RETURNING name`, id).Scan(&name)
		if errors.Is(err, sql.ErrNoRows) {
			return "", errNoToken
		}
		return fmt.Sprintf("revoked the token %q", name), err
	})
}

var errNoToken = model.Errorf(model.NotFound, "there is no such token")

// Tokens returns every token, by name.
func (r *Registry) Tokens(ctx context.Context) ([]*Token, error) {
	return r.readTokens(ctx, `ORDER BY folded_name`)
}

// Token returns the token with an ID.
func (r *Registry) Token(ctx context.Context, id int64) (*Token, error) {
	return r.oneToken(ctx, errNoToken, `WHERE id = ?`, id)
}

// TokenNamed returns the token with a name, in any letter case.
func (r *Registry) TokenNamed(ctx context.Context, name string) (*Token, error) {
	return r.oneToken(ctx, model.Errorf(model.NotFound, "there is no token %q", name), `WHERE folded_name = ?`, model.FoldName(name))
}

func (r *Registry) oneToken(ctx context.Context, ifMissing error, clause string, args ...any) (*Token, error) {
	tokens, err := r.readTokens(ctx, clause, args...)
	if err != nil {
		return nil, err
	} else if len(tokens) == 0 {
		return nil, ifMissing
	}
	return tokens[0], nil
}

func (r *Registry) readTokens(ctx context.Context, clause string, args ...any) (tokens []*Token, err error) {
	err = r.store.View(ctx, func(tx *sql.Tx) error {
		return store.EachRow(ctx, tx, func(rows *sql.Rows) error {
			var t Token
			var maker, created, expires, used sql.NullInt64
			err := rows.Scan(&t.ID, &t.Name, &t.Scope, &maker, &created, &expires, &used)
			t.Created, t.Expires, t.LastUsed = store.Time(created), store.Time(expires), store.Time(used)
			if err == nil && maker.Valid {
				t.Maker = new(Account)
				*t.Maker, err = byID(ctx, tx, maker.Int64)
			}
			tokens = append(tokens, &t)
			return err
		}, `SELECT id, name, scope, account_id, created_at, expires_at, used_at FROM tokens `+clause, args...)
	})
	if err != nil {
		return nil, fmt.Errorf("reading the tokens: %w", err)
	}
	return tokens, nil
}
