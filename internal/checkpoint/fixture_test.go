package checkpoint_test

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/export/trail"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac/admin"
)

const awkward = "<script>\n=1+1 Prüfer \x00 \xff"

// folder is a data folder, and a second connection that edits its database at will.
type folder struct {
	*testing.T
	door   *admin.Door
	store  *store.Store
	issuer *acissue.Issuer
	db     *sql.DB
}

func emptyFolder(t *testing.T) *folder {
	f := &folder{T: t, door: modeltest.Door(t, modeltest.Clock)}
	f.store = f.door.Store()
	var err error
	f.issuer, err = acissue.New(f.door, acissue.Options{})
	f.must(err)
	f.db, err = sql.Open("sqlite", filepath.Join(f.store.Dir(), store.FileName))
	f.must(err)
	t.Cleanup(func() { f.must(f.db.Close()) })
	return f
}

// newFolder has ten entries. The even ones each add two users, and 4, 7 and 10 are checkpoints' last.
func newFolder(t *testing.T) *folder {
	f := emptyFolder(t)
	for id := 2; id <= 10; id++ {
		if id%2 == 0 {
			modeltest.Commit(t, f.door, modeltest.Import(t, fmt.Sprintf(`users: [{id: a%d}, {id: ü%[1]d}]`, id)))
		} else {
			f.record()
		}
		if id%3 == 1 {
			f.sign()
		}
	}
	return f
}

func (f *folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *folder) record() {
	f.must(f.store.Record(f.Context(), store.Event{At: modeltest.Now, Actor: "ada", Action: "sign-in", Summary: "signed in", Reason: awkward}))
}

func (f *folder) key() *acissue.StatementKey {
	key, err := f.issuer.StatementKey(f.Context())
	f.must(err)
	return key
}

func (f *folder) sign() *checkpoint.Checkpoint {
	f.Helper()
	c, err := checkpoint.Sign(f.Context(), f.store, f.key(), modeltest.Now)
	f.must(err)
	return c
}

func (f *folder) exec(statements string, args ...any) {
	f.Helper()
	_, err := f.db.ExecContext(f.Context(), statements, args...)
	f.must(err)
}

func (f *folder) file() string { return filepath.Join(f.store.Dir(), checkpoint.FileName) }

func (f *folder) verify(evidence checkpoint.Evidence) *checkpoint.Verdict {
	f.Helper()
	verdict, err := checkpoint.Verify(f.Context(), f.store, evidence)
	f.must(err)
	return verdict
}

// recompute makes the chain whole again, as a forger would, and counts the hashes
// that it had to change. It knows only the export and the manual's recipe.
func (f *folder) recompute() (changed int) {
	var exported bytes.Buffer
	f.must(trail.WriteJSONLines(f.Context(), &exported, f.store, store.AuditQuery{}))
	var previous []byte
	for line := range bytes.Lines(exported.Bytes()) {
		var e struct {
			Entry, Revision                      int64
			At                                   time.Time
			Actor, Action, Reason, Summary, Hash string
			Items                                []store.EntryItem
		}
		f.must(json.Unmarshal(line, &e))
		sum := sha256.New()
		add := func(numbers [3]int64, texts ...string) {
			f.must(binary.Write(sum, binary.BigEndian, numbers))
			for _, text := range texts {
				sum.Write(append(binary.BigEndian.AppendUint64(nil, uint64(len(text))), text...))
			}
		}
		add([3]int64{e.Entry, e.Revision, e.At.Unix()}, string(previous), e.Actor, e.Action, e.Reason, e.Summary)
		for _, i := range e.Items {
			add([3]int64{int64(i.Key), int64(i.User), int64(i.Role)}, string(i.Kind), i.Label, i.Before, i.After)
		}
		if previous = sum.Sum(nil); hex.EncodeToString(previous) != e.Hash {
			f.exec(`UPDATE audit SET hash = ? WHERE id = ?`, previous, e.Entry)
			changed++
		}
	}
	return changed
}

// forge rewrites entry 5 and signs the result afresh with a key.
func (f *folder) forge(key *acissue.StatementKey) {
	f.exec(`UPDATE audit SET actor = 'eve' WHERE id = 5; DELETE FROM audit_checkpoints`)
	f.recompute()
	f.must(os.Remove(f.file()))
	_, err := checkpoint.Sign(f.Context(), f.store, key, modeltest.Now)
	f.must(err)
}
