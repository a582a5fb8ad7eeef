package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"encoding/hex"
	"hash"

	"github.com/rolewright/rolewright/model"
)

// EntryItem is what an entry did to one item, exactly as it is stored and hashed.
type EntryItem struct {
	Kind  model.Kind `json:"kind"`
	Key   model.Key  `json:"key"`
	Label string     `json:"label"`
	// User and Role are those in whose history it shows.
	User model.Key `json:"user_key"`
	Role model.Key `json:"role_key"`
	// Before and After are JSON texts, or empty.
	Before string `json:"before"`
	After  string `json:"after"`
}

// EachEntryItem visits the items of an entry in their order.
func EachEntryItem(ctx context.Context, q Querier, e Entry, visit func(EntryItem) error) error {
	if e.Items == 0 {
		return nil
	}
	return EachRow(ctx, q, func(rows *sql.Rows) error {
		var item EntryItem
		if err := rows.Scan(&item.Kind, &item.Key, &item.Label, &item.User, &item.Role, &item.Before, &item.After); err != nil {
			return err
		}
		return visit(item)
	}, `SELECT kind, key, label, ifnull(user_key, 0), ifnull(role_key, 0), ifnull(before, ''), ifnull(after, '')
		FROM audit_items WHERE entry = ? ORDER BY position`, e.ID)
}

// HashHolds reports whether an entry and its items still give its hash.
func HashHolds(ctx context.Context, q Querier, e Entry) (bool, error) {
	previous, err := hex.DecodeString(e.Previous)
	if err != nil {
		return false, err
	}
	sum, items := newChain(previous, e.ID, e.Revision, e.Event), 0
	err = EachEntryItem(ctx, q, e, func(item EntryItem) error {
		sum.addItem(item)
		items++
		return nil
	})
	return items == e.Items && hex.EncodeToString(sum.Sum(nil)) == e.Hash, err
}

// MalformedEntries lists the entries with rows that no hash would betray: an item
// with no entry or out of its place, or an empty value where there should be none.
func MalformedEntries(ctx context.Context, q Querier) (ids []int64, err error) {
	err = EachRow(ctx, q, func(rows *sql.Rows) error {
		ids = append(ids, 0)
		return rows.Scan(&ids[len(ids)-1])
	}, `SELECT id FROM audit WHERE revision = 0 UNION SELECT entry FROM audit_items
		WHERE position < 0 OR user_key = 0 OR role_key = 0 OR before = '' OR after = '' OR entry NOT IN (SELECT id FROM audit) ORDER BY 1`)
	return ids, err
}

// chain hashes an entry. Every field is framed, so that none can run into the next.
type chain struct {
	hash.Hash
	buffer []byte
}

func newChain(previous []byte, id, revision int64, e Event) *chain {
	c := &chain{Hash: sha256.New()}
	c.add([]int64{id, revision, e.At.Unix()}, string(previous), e.Actor, e.Action, e.Reason, e.Summary)
	return c
}

func (c *chain) add(numbers []int64, texts ...string) {
	c.buffer = c.buffer[:0]
	for _, n := range numbers {
		c.buffer = binary.BigEndian.AppendUint64(c.buffer, uint64(n))
	}
	for _, text := range texts {
		c.buffer = append(binary.BigEndian.AppendUint64(c.buffer, uint64(len(text))), text...)
	}
	c.Write(c.buffer)
}

func (c *chain) addItem(item EntryItem) {
	c.add([]int64{int64(item.Key), int64(item.User), int64(item.Role)}, string(item.Kind), item.Label, item.Before, item.After)
}
