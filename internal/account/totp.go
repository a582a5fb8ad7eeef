package account

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/base32"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/pquerna/otp/hotp"

	"github.com/rolewright/rolewright/model"
)

const (
	totpKeyBytes = 20
	totpPeriod   = 30 // seconds
	// recoveryCodeCount codes are given at a time.
	recoveryCodeCount = 10
)

// ErrCode is the one answer to a code that is wrong, late or already used.
var ErrCode = errors.New("the code is wrong, or has been used")

// NewTOTPKey returns a key for an authenticator app, in base 32.
func NewTOTPKey() string {
	key := make([]byte, totpKeyBytes)
	rand.Read(key)
	return base32.StdEncoding.EncodeToString(key)
}

// IsTOTPKey reports whether a text has the form that NewTOTPKey gives.
func IsTOTPKey(key string) bool {
	raw, err := base32.StdEncoding.DecodeString(key)
	return err == nil && len(raw) == totpKeyBytes && base32.StdEncoding.EncodeToString(raw) == key
}

// TOTPAddress returns what an authenticator app reads from a QR code.
func TOTPAddress(name, key string) string {
	// A colon would end the issuer, and a long name would make the picture too fine to scan.
	label := []rune(strings.ReplaceAll(name, ":", " "))
	return "otpauth://totp/Rolewright:" + url.PathEscape(string(label[:min(len(label), 40)])) + "?issuer=Rolewright&secret=" + key
}

// tidyCode drops the spaces and hyphens that apps and people put in.
func tidyCode(code string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(code, func(r rune) bool { return r == '-' || unicode.IsSpace(r) }), ""))
}

// stepOf returns the time step that a code belongs to, allowing for a clock that is one step off, or zero.
func stepOf(key, code string, now time.Time) int64 {
	current := now.Unix() / totpPeriod
	for step := current + 1; step >= current-1; step-- {
		if hotp.Validate(code, uint64(step), key) {
			return step
		}
	}
	return 0
}

// EnrolTOTP makes an account need a code from now on, given one that shows the
// key has been copied, and ends its sign-ins. It returns the account as SignIn
// now needs it, and recovery codes that cannot be had again.
func (r *Registry) EnrolTOTP(ctx context.Context, a Account, key, code string) (_ Account, recovery []string, err error) {
	step := stepOf(key, tidyCode(code), r.now())
	if !IsTOTPKey(key) || step == 0 {
		return a, nil, refusal(model.Invalid, "code", "that is not the code for this key; check the clock of the device that shows it")
	}
	a.totpKey, a.provenKey = key, key
	err = r.changeAccount(ctx, a.Name, a.ID, func(tx *sql.Tx, stored Account) (string, error) {
		switch {
		case !stored.HasPassword():
			return "", model.Errorf(model.Refused, "two-step sign-in is for an account that has a password here")
		case stored.HasTOTP() || stored.passwordHash != a.passwordHash:
			return "", errChanged
		}
		recovery, err = replaceRecoveryCodes(ctx, tx, a.ID)
		return changeSummary(a, []string{"turned on two-step sign-in"}), errors.Join(err, endSignIns(ctx, tx, a.ID),
			exec(ctx, tx, `UPDATE accounts SET totp_key = ?, totp_step = ? WHERE id = ?`, key, step, a.ID))
	})
	return a, recovery, err
}

// RenewRecoveryCodes gives an account new recovery codes in place of those it has.
func (r *Registry) RenewRecoveryCodes(ctx context.Context, actor string, id int64) (recovery []string, err error) {
	err = r.changeAccount(ctx, actor, id, func(tx *sql.Tx, a Account) (string, error) {
		recovery, err = replaceRecoveryCodes(ctx, tx, id)
		return changeSummary(a, []string{"made new recovery codes"}), err
	})
	return recovery, err
}

func replaceRecoveryCodes(ctx context.Context, tx *sql.Tx, id int64) (codes []string, err error) {
	err = exec(ctx, tx, `DELETE FROM recovery_codes WHERE account_id = ?`, id)
	for err == nil && len(codes) < recoveryCodeCount {
		code := strings.ToLower(rand.Text()[:16]) // 80 bits
		codes = append(codes, code[:4]+"-"+code[4:8]+"-"+code[8:12]+"-"+code[12:])
		err = exec(ctx, tx, `INSERT INTO recovery_codes VALUES (?, ?)`, id, recoveryDigest(id, code))
	}
	return codes, err
}

func recoveryDigest(id int64, code string) []byte { return digest(fmt.Sprint(id, " ", code)) }

// RecoveryCodesLeft counts an account's unused recovery codes.
func (r *Registry) RecoveryCodesLeft(ctx context.Context, id int64) (n int, err error) {
	if err := r.store.DB().QueryRowContext(ctx, `SELECT count(*) FROM recovery_codes WHERE account_id = ?`, id).Scan(&n); err != nil {
		return 0, fmt.Errorf("counting recovery codes: %w", err)
	}
	return n, nil
}

// ClearTOTP lets an account sign in with its password alone. Unless its owner
// asks, it also ends its sign-ins: the device that was lost may hold one.
func (r *Registry) ClearTOTP(ctx context.Context, actor string, id int64, byOwner bool) error {
	return r.changeAccount(ctx, actor, id, func(tx *sql.Tx, a Account) (string, error) {
		changes, err := clearTOTP(ctx, tx, a)
		if err == nil && changes != nil && !byOwner {
			err = endSignIns(ctx, tx, id)
		}
		return changeSummary(a, changes), err
	})
}

func clearTOTP(ctx context.Context, tx *sql.Tx, a Account) (changes []string, err error) {
	if !a.HasTOTP() {
		return nil, nil
	}
	return []string{"turned off two-step sign-in"}, errors.Join(
		exec(ctx, tx, `UPDATE accounts SET totp_key = '', totp_step = 0 WHERE id = ?`, a.ID),
		exec(ctx, tx, `DELETE FROM recovery_codes WHERE account_id = ?`, a.ID))
}
