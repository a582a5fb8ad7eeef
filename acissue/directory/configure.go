package directory

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// auditAction files the publisher's entries in the audit trail.
const auditAction = "directory"

var errFixed = model.Errorf(model.Refused, "the directory is set by flags or environment variables, which win over this page")

// target returns the directory in force, or nil.
func (p *Publisher) target(ctx context.Context) (*target, error) {
	if p.fixed != nil {
		return p.fixed, nil
	}
	return savedTarget(ctx, p.door.Store().DB())
}

func (p *Publisher) requireTarget(ctx context.Context) (*target, error) {
	t, err := p.target(ctx)
	if t == nil && err == nil {
		err = model.Errorf(model.Invalid, "no directory is set")
	}
	return t, err
}

func savedTarget(ctx context.Context, q store.Querier) (*target, error) {
	var s Settings
	err := q.QueryRowContext(ctx, `SELECT url, start_tls, ca, bind_dn, password, base_dn, certificate_attribute, revocation_attribute
		FROM directory_settings`).Scan(&s.URL, &s.StartTLS, &s.CA, &s.BindDN, &s.Password, &s.BaseDN, &s.CertificateAttribute, &s.RevocationAttribute)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading the directory settings: %w", err)
	}
	return s.parse(true)
}

// complete parses typed settings. An empty password stands for the present one,
// but only while it would go to the same server, as safely, for the same account.
func complete(typed Settings, present *target) (*target, error) {
	if typed.Password != "" || present == nil {
		return typed.parse(true)
	}
	typed.Password = present.Password
	t, err := typed.parse(true)
	if err != nil {
		return nil, err
	}
	sameTrust := !present.encrypted() || t.encrypted() && t.CA == present.CA
	if t.address != present.address || t.BindDN != present.BindDN || !sameTrust {
		const again = "type the password again: the saved one is not sent to another server or account, or under other TLS settings"
		return nil, model.Invalidf("password", "%s", again)
	}
	return t, nil
}

// Configure saves the directory to publish to, and records that in the audit
// trail. An empty password keeps the saved one where that is safe. A different
// server or base gets everything published afresh; the former one is left as it is.
func (p *Publisher) Configure(ctx context.Context, actor string, typed Settings) error {
	return p.reconfigure(ctx, actor, func(tx *sql.Tx, before *target) (string, error) {
		t, err := complete(typed, before)
		if err != nil {
			return "", err
		}
		_, err = tx.ExecContext(ctx, `REPLACE INTO directory_settings VALUES (1, ?, ?, ?, ?, ?, ?, ?, ?)`,
			t.URL, t.StartTLS, t.CA, t.BindDN, string(t.Password), t.BaseDN, t.CertificateAttribute, t.RevocationAttribute)
		if err == nil && (before == nil || before.identity() != t.identity()) {
			_, err = tx.ExecContext(ctx, `UPDATE directories SET last_change = 0, list_number = 0, trouble = '', trouble_at = NULL WHERE identity = ?`, t.identity())
		}
		return describeChange(before, t), err
	})
}

// Disconnect forgets the saved directory and its password. What was published there stays.
func (p *Publisher) Disconnect(ctx context.Context, actor string) error {
	return p.reconfigure(ctx, actor, func(tx *sql.Tx, before *target) (string, error) {
		if before == nil {
			return "", nil
		}
		_, err := tx.ExecContext(ctx, `DELETE FROM directory_settings`)
		return "stopped publishing to " + before.URL, err
	})
}

// reconfigure runs change, which returns its summary, or "" if nothing changed.
func (p *Publisher) reconfigure(ctx context.Context, actor string, change func(*sql.Tx, *target) (string, error)) error {
	if p.fixed != nil {
		return errFixed
	}
	err := p.door.Store().Update(ctx, func(tx *sql.Tx) error {
		before, err := savedTarget(ctx, tx)
		if err != nil {
			return err
		}
		summary, err := change(tx, before)
		if err != nil || summary == "" {
			return err
		}
		return store.RecordIn(ctx, tx, store.Event{At: p.door.Now(), Actor: actor, Action: auditAction, Summary: summary})
	})
	if err != nil {
		return err
	}
	p.stopDriftSearch()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.interrupt != nil {
		p.interrupt()
	}
	return nil
}

func describeChange(before, after *target) string {
	if before == nil {
		return fmt.Sprintf("set the directory to %s, below %s, as %s", after.URL, after.BaseDN, after.BindDN)
	}
	onOff := map[bool]string{true: "on", false: "off"}
	var changes []string
	for _, field := range [][3]string{
		{"URL", before.URL, after.URL},
		{"StartTLS", onOff[before.StartTLS], onOff[after.StartTLS]},
		{"bind DN", before.BindDN, after.BindDN},
		{"base DN", before.BaseDN, after.BaseDN},
		{"certificate attribute", before.certificates(), after.certificates()},
		{"revocation list attribute", before.revocations(), after.revocations()},
	} {
		if field[1] != field[2] {
			changes = append(changes, fmt.Sprintf("%s (from %s to %s)", field[0], field[1], field[2]))
		}
	}
	if before.CA != after.CA {
		changes = append(changes, "CA certificate")
	}
	if before.Password != after.Password {
		changes = append(changes, "password")
	}
	if len(changes) == 0 {
		return ""
	}
	return "changed the directory's " + phrase.And(changes)
}
