package account

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

// ticketLifetime is how long after the password the code may come.
const ticketLifetime = 5 * time.Minute

// ErrTicket means that the password has to be given again.
var ErrTicket = errors.New("that took too long; sign in again")

// waiting is an account whose password was right, and whose code is still to come.
type waiting struct {
	account Account
	ticket  string
	expires time.Time
}

// AwaitCode returns a ticket that stands, for a few minutes, for the password
// that an account has just given. An account has one ticket at a time.
func (r *Registry) AwaitCode(a Account) string {
	ticket := fmt.Sprint(a.ID, ".", newSecret())
	r.waiting.Store(a.ID, &waiting{a, ticket, r.now().Add(ticketLifetime)})
	return ticket
}

// Awaited returns the account that has a ticket, or fails with ErrTicket.
func (r *Registry) Awaited(ticket string) (Account, error) {
	number, _, _ := strings.Cut(ticket, ".")
	id, _ := strconv.ParseInt(number, 10, 64)
	found, _ := r.waiting.Load(id)
	if w, ok := found.(*waiting); ok && subtle.ConstantTimeCompare([]byte(w.ticket), []byte(ticket)) == 1 && r.now().Before(w.expires) {
		return w.account, nil
	}
	return Account{}, ErrTicket
}

// codeLimits are the account's own, wherever the guesses come from: only
// someone who has the password can use them up, and a new one starts afresh.
func codeLimits(a Account) []limit {
	return []limit{
		{sha256.Sum256([]byte("code\x00" + a.passwordHash)), 5, time.Minute},
		{sha256.Sum256([]byte("codes\x00" + a.passwordHash)), 20, 15 * time.Minute},
	}
}

// CheckCode uses up a code from the app, or a recovery code, of an account whose
// password was right. It returns the account as SignIn needs it, or fails with
// ErrCode or a *ThrottledError.
func (r *Registry) CheckCode(ctx context.Context, a Account, code, address string) (Account, error) {
	limits := codeLimits(a)
	if err := r.failures.take(limits, r.now()); err != nil {
		return Account{}, err
	}
	code = tidyCode(code)
	used := false
	err := r.changeAccount(ctx, a.Name, a.ID, func(tx *sql.Tx, stored Account) (summary string, err error) {
		if !stored.HasTOTP() || stored.totpKey != a.totpKey || stored.passwordHash != a.passwordHash {
			return "", errChanged
		}
		if step := stepOf(a.totpKey, code, r.now()); step != 0 {
			used, err = affects(ctx, tx, `UPDATE accounts SET totp_step = ?1 WHERE id = ?2 AND totp_step < ?1`, step, a.ID)
		} else if used, err = affects(ctx, tx, `DELETE FROM recovery_codes WHERE account_id = ? AND hash = ?`, a.ID, recoveryDigest(a.ID, code)); used {
			summary = "used a recovery code from " + address
		}
		return summary, err
	})
	if err != nil {
		return Account{}, err
	} else if !used {
		return Account{}, r.failed(ctx, a, address, "the password was right, but not the code", ErrCode)
	}
	r.failures.refund(limits)
	r.waiting.Delete(a.ID)
	a.provenKey = a.totpKey
	return a, nil
}

var errChanged = model.Errorf(model.Conflict, "the account has just been changed; sign in again")

func affects(ctx context.Context, tx *sql.Tx, query string, args ...any) (bool, error) {
	result, err := tx.ExecContext(ctx, query, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}
