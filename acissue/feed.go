package acissue

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/rolewright/rolewright/model/store"
)

// HolderChange says that a holder's current certificates changed.
type HolderChange struct {
	Seq    int64
	Holder Holder
}

// Changes returns the changes that follow a sequence number, oldest first.
//
// A replacement is stored no later than the revocation of what it replaces, and
// the list that names it no earlier. So a publisher that reads Signers and then
// drains Changes never has a list that is ahead of its certificates.
func (i *Issuer) Changes(ctx context.Context, after int64, limit int) ([]HolderChange, error) {
	return collect(ctx, i.store.DB(), func(rows *sql.Rows) (c HolderChange, err error) {
		err = rows.Scan(&c.Seq, &c.Holder.Kind, &c.Holder.Name)
		return c, err
	}, `SELECT seq, kind, holder FROM holder_changes WHERE seq > ? ORDER BY seq LIMIT ?`, after, store.Limit(limit))
}

// LastChange returns the newest change's sequence number. The numbers have no gaps.
func (i *Issuer) LastChange(ctx context.Context) (seq int64, err error) {
	if err = i.store.DB().QueryRowContext(ctx, `SELECT ifnull(max(seq), 0) FROM holder_changes`).Scan(&seq); err != nil {
		return 0, fmt.Errorf("reading the last change to certificates: %w", err)
	}
	return seq, nil
}

// Current returns the current certificates of all holders with h's key.
func (i *Issuer) Current(ctx context.Context, h Holder) ([]Certificate, error) {
	return collect(ctx, i.store.DB(), scanCertificate,
		`SELECT `+certificateColumns+` FROM certificates WHERE state = 'current' AND holder_key = ? ORDER BY id`, h.Key())
}

// Holders returns those who have a current certificate, in the order of their keys.
func (i *Issuer) Holders(ctx context.Context, afterKey string, limit int) ([]Holder, error) {
	return collect(ctx, i.store.DB(), func(rows *sql.Rows) (h Holder, err error) {
		err = rows.Scan(&h.Kind, &h.Name)
		return h, err
	}, `SELECT kind, holder FROM certificates WHERE state = 'current' AND holder_key > ?
		GROUP BY holder_key ORDER BY holder_key LIMIT ?`, afterKey, store.Limit(limit))
}

// AllCurrent returns current certificates in the order of their IDs.
func (i *Issuer) AllCurrent(ctx context.Context, afterID int64, limit int) ([]Certificate, error) {
	return collect(ctx, i.store.DB(), scanCertificate,
		`SELECT `+certificateColumns+` FROM certificates NOT INDEXED WHERE id > ? AND state = 'current' ORDER BY id LIMIT ?`, afterID, store.Limit(limit))
}

func collect[T any](ctx context.Context, q store.Querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	var all []T
	err := store.EachRow(ctx, q, func(rows *sql.Rows) error {
		one, err := scan(rows)
		all = append(all, one)
		return err
	}, query, args...)
	if err != nil {
		return nil, fmt.Errorf("reading certificates: %w", err)
	}
	return all, nil
}
