// Package trail writes the audit trail as files. It is not a stable API; the
// formats that it writes are.
package trail

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"time"

	"github.com/rolewright/rolewright/export/report"
	"github.com/rolewright/rolewright/model/store"
)

var errStopped = errors.New("no more rows are wanted")

// Table returns the entries that a query selects, oldest first. They are read as the table is written.
func Table(ctx context.Context, st *store.Store, q store.AuditQuery) report.Table {
	return report.Table{
		Title:   "Audit trail",
		Columns: []string{"entry", "at", "actor", "action", "summary", "reason", "revision", "items", "hash"},
		Stream: func(yield func([]string, error) bool) {
			err := store.EachEntry(ctx, st.DB(), q, func(e store.Entry) error {
				if !yield(cells(e), nil) {
					return errStopped
				}
				return nil
			})
			if err != nil && !errors.Is(err, errStopped) {
				yield(nil, err)
			}
		},
	}
}

func cells(e store.Entry) []string {
	var revision, items string
	if e.Revision != 0 {
		revision, items = strconv.FormatInt(e.Revision, 10), strconv.Itoa(e.Items)
	}
	return []string{strconv.FormatInt(e.ID, 10), e.At.Format(time.RFC3339), e.Actor, e.Action, e.Summary, e.Reason, revision, items, e.Hash}
}

// line is an entry without its items.
type line struct {
	Entry    int64     `json:"entry"`
	At       time.Time `json:"at"`
	Actor    string    `json:"actor"`
	Action   string    `json:"action"`
	Summary  string    `json:"summary"`
	Reason   string    `json:"reason"`
	Revision int64     `json:"revision"`
	Previous string    `json:"previous"`
	Hash     string    `json:"hash"`
}

// WriteJSONLines writes one entry a line, oldest first, with all that its hash covers.
func WriteJSONLines(ctx context.Context, w io.Writer, st *store.Store, q store.AuditQuery) error {
	out := bufio.NewWriter(w)
	err := st.View(ctx, func(tx *sql.Tx) error {
		return store.EachEntry(ctx, tx, q, func(e store.Entry) error { return writeLine(ctx, out, tx, e) })
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// writeLine streams the items, of which an import may have a million.
func writeLine(ctx context.Context, out *bufio.Writer, tx *sql.Tx, e store.Entry) error {
	head, err := json.Marshal(line{e.ID, e.At, e.Actor, e.Action, e.Summary, e.Reason, e.Revision, e.Previous, e.Hash})
	if err != nil {
		return err
	}
	if _, err := out.Write(append(head[:len(head)-1], `,"items":[`...)); err != nil {
		return err
	}
	separator := ""
	err = store.EachEntryItem(ctx, tx, e, func(item store.EntryItem) error {
		encoded, err := json.Marshal(item)
		if err == nil {
			_, err = out.WriteString(separator + string(encoded))
		}
		separator = ","
		return err
	})
	if err == nil {
		_, err = out.WriteString("]}\n")
	}
	return err
}
