package checkpoint

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/x509"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model/store"
)

// mostFindings keeps a trail that is damaged throughout from giving an endless report.
const mostFindings = 20

// Evidence is what was kept outside the data folder, out of reach of whoever can write to it.
type Evidence struct {
	// Trusted are the certificates whose keys may sign. With none, those in the folder's key files may.
	Trusted []*x509.Certificate
	// Saved are copies of checkpoints, which the trail must still bear out.
	Saved []*Checkpoint
}

// Finding is one sign that the trail is not as it was written.
type Finding struct {
	Entry      int64  `json:"entry,omitzero" doc:"The first entry that it is about."`
	Checkpoint int64  `json:"checkpoint,omitzero"`
	Message    string `json:"message"`
}

// Verdict is what Verify found.
type Verdict struct {
	Intact bool `json:"intact"`
	// Findings has those about entries first, in the trail's order.
	Findings    []Finding `json:"findings" doc:"The first names the first entry that was altered or removed, if one can be named."`
	More        int       `json:"more_findings,omitzero"`
	Entries     int       `json:"entries"`
	Checkpoints int       `json:"checkpoints"`
	SignedUpTo  int64     `json:"signed_up_to" doc:"The last entry under a trusted checkpoint."`
	Breaks      []int64   `json:"accepted_breaks" doc:"Entries in which somebody accepted that the trail had parted from its checkpoints."`

	// Oldest and Newest are the ends of the checkpoints whose signatures hold, or nil.
	Oldest, Newest *Checkpoint `json:"-"`
}

// verifier gathers what the checkpoints say of the entries, and then holds the entries to it.
type verifier struct {
	Verdict
	evidence Evidence
	dir      string
	// marks and heads go by entry.
	marks map[int64][markSize]byte
	heads map[int64][]head
	// signedLast is the highest entry that any checkpoint speaks of.
	signedLast head

	ofEntries, ofCheckpoints []Finding
}

// head is a checkpoint's word on the hash of an entry.
type head struct {
	checkpoint, entry int64
	hash              string
}

// Verify reads the whole trail and every checkpoint. It writes nothing.
func Verify(ctx context.Context, st *store.Store, evidence Evidence) (*Verdict, error) {
	file, err := readFile(st.Dir()) // first, since the database is never behind it
	if err != nil {
		return nil, err
	}
	v := &verifier{evidence: evidence, dir: st.Dir(), marks: map[int64][markSize]byte{}, heads: map[int64][]head{}}
	v.Breaks = []int64{}
	err = st.View(ctx, func(tx *sql.Tx) error {
		if err := v.readCheckpoints(ctx, tx, file); err != nil {
			return err
		}
		if err := v.readEntries(ctx, tx); err != nil {
			return err
		}
		return v.wantSome(ctx, tx)
	})
	if err != nil {
		return nil, fmt.Errorf("verifying the audit trail: %w", err)
	}
	slices.SortStableFunc(v.ofEntries, func(a, b Finding) int { return cmp.Compare(a.Entry, b.Entry) })
	all := append(append([]Finding{}, v.ofEntries...), v.ofCheckpoints...)
	shown := min(len(all), mostFindings)
	v.Intact, v.Findings, v.More = len(all) == 0, all[:shown], len(all)-shown
	return &v.Verdict, nil
}

func (v *verifier) badCheckpoint(number int64, format string, args ...any) {
	v.ofCheckpoints = append(v.ofCheckpoints, Finding{Checkpoint: number, Message: fmt.Sprintf(format, args...)})
}

// open checks a stored checkpoint against itself, and returns who signed it.
func (r row) open() (*Checkpoint, *x509.Certificate, error) {
	c, err := parse(r.Statement)
	if err != nil {
		return nil, nil, err
	}
	signer, err := c.Verify()
	if err == nil && (c.Number != r.number || c.marksDigest != digest(r.marks)) {
		err = errors.New("its number or its marks are not those that were signed")
	}
	return c, signer, err
}

func (v *verifier) readCheckpoints(ctx context.Context, tx *sql.Tx, file folderFile) error {
	copies := slices.Clone(v.evidence.Saved)
	if file.checkpoint != nil {
		copies = append(copies, file.checkpoint)
	}
	lacking, trusts := slices.Clone(copies), v.trust()
	var before row
	// A trusted checkpoint vouches for those before it, so a key that is lost or
	// replaced does no harm once its successor has signed.
	var unvouched Finding
	err := eachRow(ctx, tx, func(r row) {
		defer func() { before = r }()
		v.Checkpoints++
		lacking = slices.DeleteFunc(lacking, func(c *Checkpoint) bool { return bytes.Equal(c.Text, r.Text) })
		c, signer, err := r.open()
		switch {
		case err != nil:
			v.badCheckpoint(r.number, "checkpoint %d was altered or forged: %v", r.number, err)
			return
		case r.number != before.number+1:
			v.badCheckpoint(before.number+1, "%s removed", span("checkpoint", "checkpoints", before.number+1, r.number-1))
		case before.number != 0 && c.previous != digest(before.Text):
			v.badCheckpoint(before.number, "checkpoint %d is not the one that checkpoint %d followed", before.number, r.number)
		}
		v.note(c, r.marks)
		if v.Oldest, v.Newest = cmp.Or(v.Oldest, c), c; trusts(signer) {
			v.SignedUpTo, unvouched = c.Last, Finding{}
		} else if unvouched.Checkpoint == 0 {
			unvouched = v.untrusted(c, signer)
		}
	}, `ORDER BY number`)
	if unvouched.Checkpoint != 0 {
		v.ofCheckpoints = append(v.ofCheckpoints, unvouched)
	}
	for _, c := range copies {
		v.note(c, nil)
	}
	for _, c := range lacking {
		holder := "a saved copy"
		if c == file.checkpoint {
			holder = "the file " + FileName
		}
		v.badCheckpoint(c.Number, "checkpoint %d, which %s holds, was removed from the database or replaced", c.Number, holder)
	}
	if trouble := file.trouble(before.number); trouble != "" {
		v.badCheckpoint(0, "%s", trouble)
	}
	return err
}

func (v *verifier) note(c *Checkpoint, marks []byte) {
	h := head{c.Number, c.Last, c.Hash}
	if v.heads[c.Last] = append(v.heads[c.Last], h); c.Last > v.signedLast.entry {
		v.signedLast = h
	}
	for entry := c.First; len(marks) >= markSize; entry, marks = entry+1, marks[markSize:] {
		if _, known := v.marks[entry]; !known {
			v.marks[entry] = [markSize]byte(marks)
		}
	}
}

// trust returns the test of a signer, which remembers its answers since it may read files.
func (v *verifier) trust() func(*x509.Certificate) bool {
	known := map[string]bool{}
	return func(signer *x509.Certificate) bool {
		trusted, asked := known[string(signer.Raw)]
		if !asked {
			trusted = slices.ContainsFunc(v.evidence.Trusted, func(c *x509.Certificate) bool { return acissue.SameKey(c, signer) }) ||
				len(v.evidence.Trusted) == 0 && acissue.HoldsKey(v.dir, signer)
			known[string(signer.Raw)] = trusted
		}
		return trusted
	}
}

func (v *verifier) untrusted(c *Checkpoint, signer *x509.Certificate) Finding {
	whose := "that is not in the data folder"
	if len(v.evidence.Trusted) > 0 {
		whose = "that is not among those trusted"
	}
	return Finding{Checkpoint: c.Number, Message: fmt.Sprintf(
		"checkpoint %d is signed by a key %s (certificate SHA-256 %x), so nothing vouches for entry %d or any after it",
		c.Number, whose, sha256.Sum256(signer.Raw), v.SignedUpTo+1)}
}

// wantSome finds fault with a trail that has no checkpoint at all, though it could have.
func (v *verifier) wantSome(ctx context.Context, tx *sql.Tx) error {
	if v.Checkpoints > 0 || v.ofCheckpoints != nil {
		return nil
	}
	var older int
	err := tx.QueryRowContext(ctx, `SELECT ifnull(max(entries), 0) FROM audit_before_checkpoints`).Scan(&older)
	if len(v.evidence.Trusted) > 0 || v.Entries != older && acissue.HoldsAnyKey(v.dir) {
		v.badCheckpoint(1, "there is a signing key but no checkpoint: they were all removed, or none has been made yet")
	}
	return err
}

// span starts a sentence: "entry 4 was" or "entries 4 to 9 were".
func span(one, many string, first, last int64) string {
	if last <= first {
		return fmt.Sprintf("%s %d was", one, first)
	}
	return fmt.Sprintf("%s %d to %d were", many, first, last)
}
