package checkpoint

import (
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model/store"
)

// walk is how far the verifier has come through the entries.
type walk struct {
	*verifier
	last, revision int64
	// confirmed is the last entry whose hash a checkpoint bore out.
	confirmed int64
	// suspect is set while the hash before the next entry cannot be relied on, and
	// rewritten within a run of recomputed hashes. Each keeps one fault to one finding.
	suspect, rewritten bool
}

func (v *verifier) badEntry(id int64, format string, args ...any) {
	if n := len(v.ofEntries); n == 0 || v.ofEntries[n-1].Entry != id {
		v.ofEntries = append(v.ofEntries, Finding{Entry: id, Message: fmt.Sprintf(format, args...)})
	}
}

func (v *verifier) removed(first, last int64, rest string) {
	if first == last {
		v.badEntry(first, "entry %d was removed%s", first, rest)
	} else {
		v.badEntry(first, "entry %d was removed, and all up to entry %d%s", first, last, rest)
	}
}

func (v *verifier) readEntries(ctx context.Context, tx *sql.Tx) error {
	malformed, err := store.MalformedEntries(ctx, tx)
	if err != nil {
		return err
	}
	w := &walk{verifier: v}
	err = store.EachEntry(ctx, tx, store.AuditQuery{}, func(e store.Entry) error {
		holds, err := store.HashHolds(ctx, tx, e)
		_, isMalformed := slices.BinarySearch(malformed, e.ID)
		w.step(e, holds, isMalformed)
		return err
	})
	if err != nil {
		return err
	}
	revision, err := store.Revision(ctx, tx)
	switch {
	case v.signedLast.entry > w.last:
		v.removed(w.last+1, v.signedLast.entry, fmt.Sprintf(": the trail ends before what checkpoint %d signed", v.signedLast.checkpoint))
	case v.ofEntries != nil:
	case revision > w.revision:
		v.badEntry(w.last+1, "entry %d was removed: the trail ends at revision %d, and the model is at revision %d", w.last+1, w.revision, revision)
	case malformed != nil:
		v.badEntry(malformed[0], "entry %d was removed or never written, though there are items of it", malformed[0])
	}
	return err
}

func (w *walk) step(e store.Entry, holds, malformed bool) {
	w.Entries++
	if e.ID < 1 {
		w.badEntry(e.ID, "entry %d was put in before the start of the trail", e.ID)
		w.suspect = true
		return
	}
	if e.ID > w.last+1 {
		w.removed(w.last+1, e.ID-1, "")
		w.suspect = true
	}
	mark, marked := w.marks[e.ID]
	asMarked := strings.HasPrefix(e.Hash, hex.EncodeToString(mark[:]))
	altered := malformed || !holds && !w.suspect
	switch {
	case altered:
		w.badEntry(e.ID, "entry %d was altered: it does not give its hash", e.ID)
	case marked && !asMarked && !w.rewritten:
		w.badEntry(e.ID, "entry %d was altered or replaced, and its hash recomputed: it is not the one that was signed", e.ID)
	case e.Revision > w.revision+1 && w.ofEntries == nil:
		w.badEntry(e.ID, "entry %d was replaced, or one shortly before it: the entry of revision %d is missing", e.ID, w.revision+1)
	}
	if marked {
		w.rewritten = !asMarked
	}
	w.suspect = marked && !asMarked || !marked && altered
	for _, h := range w.heads[e.ID] {
		if h.hash == e.Hash {
			w.confirmed = e.ID
		} else if !w.rewritten && !altered {
			w.rewritten = true
			w.badEntry(w.confirmed+1, "entry %d or one after it, up to entry %d, was altered or removed, and the hashes recomputed: they are not what checkpoint %d signed",
				w.confirmed+1, e.ID, h.checkpoint)
		}
	}
	if e.Action == ActionBreak {
		w.Breaks = append(w.Breaks, e.ID)
	}
	w.last, w.revision = e.ID, max(w.revision, e.Revision)
}
