package approval

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// read calls each on the requests that meet a condition, newest first.
func read(ctx context.Context, db store.Querier, each func(*Request), where string, args ...any) error {
	err := store.EachRow(ctx, db, func(rows *sql.Rows) error {
		var r Request
		var from, until, asked, settled sql.NullInt64
		var exceptions []byte
		err := rows.Scan(&r.ID, &r.User.Key, &r.User.Name, &r.Role.Key, &r.Role.Name, &from, &until, &exceptions, &r.Reason,
			&asked, &r.AskedBy, &r.askerAccount, &r.askerUser, &r.State, &settled, &r.SettledBy, &r.settlerAccount, &r.Note, &r.Revision)
		if err == nil {
			err = json.Unmarshal(exceptions, &r.Exceptions)
		}
		if err == nil {
			r.From, r.Until, r.Asked, r.Settled = store.Time(from), store.Time(until), store.Time(asked), store.Time(settled)
			each(&r)
		}
		return err
	}, `SELECT id, user_key, user_id, role_key, role_name, starts_at, ends_at, exceptions, reason,
		asked_at, asked_by, asker_account, asker_user, state, settled_at, settled_by, settler_account, note, revision
		FROM requests WHERE `+where+` ORDER BY id DESC`, args...)
	if err != nil {
		return fmt.Errorf("reading requests: %w", err)
	}
	return nil
}

func readOne(ctx context.Context, db store.Querier, where string, args ...any) (found *Request, err error) {
	err = read(ctx, db, func(r *Request) { found = r }, where, args...)
	return found, err
}

// pendingTwin refuses a request if another waits for the same user and role.
func pendingTwin(ctx context.Context, db store.Querier, r *Request) error {
	twin, err := readOne(ctx, db, `state = 'pending' AND user_key = ? AND role_key = ?`, r.User.Key, r.Role.Key)
	if twin != nil {
		return model.Errorf(model.Conflict, "request %d, by %s, already asks for %s for %s and is still pending", twin.ID, twin.AskedBy, r.Role.Name, r.User.Name)
	}
	return err
}

func insert(ctx context.Context, tx *sql.Tx, r *Request) error {
	if err := pendingTwin(ctx, tx, r); err != nil {
		return err
	}
	exceptions, err := json.Marshal(append([]Ref{}, r.Exceptions...))
	if err == nil {
		err = tx.QueryRowContext(ctx, `INSERT INTO requests (user_key, user_id, role_key, role_name, starts_at, ends_at, exceptions, reason,
			asked_at, asked_by, asker_account, asker_user, state) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 'pending') RETURNING id`,
			r.User.Key, r.User.Name, r.Role.Key, r.Role.Name, store.Seconds(r.From), store.Seconds(r.Until), string(exceptions), r.Reason,
			r.Asked.Unix(), r.AskedBy, r.askerAccount, r.askerUser).Scan(&r.ID)
	}
	if err != nil {
		return fmt.Errorf("storing a request: %w", err)
	}
	return store.RecordIn(ctx, tx, store.Event{
		At: r.Asked, Actor: r.AskedBy, Action: Action, Reason: r.Reason, Summary: fmt.Sprintf("asked for %s (request %d)", r.what(), r.ID),
	})
}

var deeds = map[State]string{Approved: "approved", Rejected: "rejected", Withdrawn: "withdrew", Lapsed: "closed the lapsed"}

// settle ends a request, unless somebody else has since it was read.
func settle(ctx context.Context, tx *sql.Tx, r *Request, state State, by party.Party, note string, now time.Time) error {
	stored, err := readOne(ctx, tx, `id = ?`, r.ID)
	if err == nil {
		err = stored.mustBePending()
	}
	if err != nil {
		return err
	}
	r.State, r.Settled, r.SettledBy, r.Note = state, now.UTC().Truncate(time.Second), by.Actor, note
	if by.Account != nil {
		r.settlerAccount = by.Account.ID
	}
	_, err = tx.ExecContext(ctx, `UPDATE requests SET state = ?, settled_at = ?, settled_by = ?, settler_account = ?, note = ?, revision = ?,
		user_id = ?, role_name = ? WHERE id = ?`, string(state), now.Unix(), by.Actor, r.settlerAccount, note, r.Revision, r.User.Name, r.Role.Name, r.ID)
	if err != nil {
		return fmt.Errorf("storing request %d: %w", r.ID, err)
	}
	return store.RecordIn(ctx, tx, store.Event{
		At: now, Actor: by.Actor, Action: Action, Reason: note,
		Summary: fmt.Sprintf("%s request %d, in which %s asked for %s", deeds[state], r.ID, r.AskedBy, r.what()),
	})
}
