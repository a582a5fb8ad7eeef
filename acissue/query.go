package acissue

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Query selects certificates. Fields left out select all.
type Query struct {
	// Search finds every word in the holder's names or the role's, or at the start of the serial.
	Search        string
	Kind          Kind
	State         State
	User, Role    model.Key
	Offset, Limit int
}

const maxSearchWords = 8

// List returns a page of certificates, newest first, and how many match in all.
func (i *Issuer) List(ctx context.Context, q Query) (page []Certificate, total int, err error) {
	where, args := q.where()
	count := `SELECT count(*) FROM certificates WHERE ` + where
	if q.User == 0 && q.Role == 0 && strings.TrimSpace(q.Search) == "" {
		count = `SELECT ifnull(sum(count), 0) FROM (SELECT *, 0 AS user_key FROM certificate_counts) WHERE ` + where
	}
	if q.State == Revoked && q.User == 0 { // they are usually few, and have an index of their own
		where += ` AND id IN (SELECT id FROM certificates WHERE state = 'revoked')`
	}
	err = i.store.View(ctx, func(tx *sql.Tx) error {
		if err := tx.QueryRowContext(ctx, count, args...).Scan(&total); err != nil {
			return fmt.Errorf("counting certificates: %w", err)
		}
		if total > 0 {
			page, err = collect(ctx, tx, scanCertificate, `SELECT `+certificateColumns+` FROM certificates WHERE `+where+
				` ORDER BY id DESC LIMIT ? OFFSET ?`, append(args, store.Limit(q.Limit), max(q.Offset, 0))...)
		}
		return err
	})
	return page, total, err
}

func (q Query) where() (string, []any) {
	terms, args := []string{"true"}, []any{}
	add := func(wanted bool, term string, values ...any) {
		if wanted {
			terms, args = append(terms, term), append(args, values...)
		}
	}
	add(q.Kind != "", `kind = ?`, q.Kind)
	add(q.Kind == RSAC || q.Kind == PolicyAC, `user_key = 0`) // which finds them by index
	add(q.State != "", `+state = ?`, q.State)                 // the + keeps SQLite to the order of issue
	add(q.User != 0, `user_key = ?`, q.User)
	add(q.Role != 0, `role_key = ?`, q.Role)
	words := strings.Fields(q.Search)
	for _, word := range words[:min(len(words), maxSearchWords)] {
		serial := plainSerial(word)
		add(true, `(instr(search, ?) OR ? AND instr(serial, ?) = 1)`, namekey.Searchable(word), len(serial) >= minSerialPrefix, serial)
	}
	return strings.Join(terms, " AND "), args
}

// minSerialPrefix keeps a short word such as "dea" from finding serials.
const minSerialPrefix = 6

// plainSerial reads a serial as other tools print it: in capitals, with colons or after 0x.
func plainSerial(serial string) string {
	serial = strings.NewReplacer(":", "", " ", "").Replace(strings.ToLower(serial))
	return strings.TrimLeft(strings.TrimPrefix(serial, "0x"), "0")
}

// Get returns the certificate with that serial.
func (i *Issuer) Get(ctx context.Context, serial string) (Certificate, error) {
	found, err := collect(ctx, i.store.DB(), scanCertificate, `SELECT `+certificateColumns+` FROM certificates WHERE serial = ?`, plainSerial(serial))
	if err != nil {
		return Certificate{}, err
	}
	if len(found) == 0 {
		return Certificate{}, model.Errorf(model.NotFound, "this installation has issued no certificate with the serial %q", serial)
	}
	return found[0], nil
}
