package checkpoint_test

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/internal/modeltest"
)

func (f *folder) wantFirst(evidence checkpoint.Evidence, entry int64, words string) *checkpoint.Verdict {
	f.Helper()
	v := f.verify(evidence)
	if v.Intact || v.Findings[0].Entry != entry || !strings.Contains(v.Findings[0].Message, words) {
		f.Errorf("found %+v, want first entry %d and %q", v.Findings, entry, words)
	}
	return v
}

func (f *folder) wantIntact(evidence checkpoint.Evidence, signedUpTo int64) {
	f.Helper()
	if v := f.verify(evidence); !v.Intact || v.SignedUpTo != signedUpTo {
		f.Errorf("found %+v and signed up to %d, want nothing and %d", v.Findings, v.SignedUpTo, signedUpTo)
	}
}

var nothing checkpoint.Evidence

func TestAnUntouchedTrailIsIntactAndItsExportGivesItsHashes(t *testing.T) {
	f := newFolder(t)
	f.record()
	f.wantIntact(nothing, 10)
	if v := f.verify(nothing); v.Entries != 11 || v.Checkpoints != 3 {
		t.Errorf("%d entries and %d checkpoints", v.Entries, v.Checkpoints)
	}
	if changed := f.recompute(); changed != 0 {
		t.Errorf("%d hashes are not what the manual says", changed)
	}
}

func TestAnyChangedFieldNamesItsEntryAndNoOther(t *testing.T) {
	edits := []string{`DELETE FROM audit_items WHERE entry = 6 AND position = 0`, `DELETE FROM audit_items WHERE entry = 6 AND position = 1`,
		`DELETE FROM audit_items WHERE entry = 6`,
		`INSERT INTO audit_items SELECT 6, 2, kind, key, label, user_key, role_key, before, after FROM audit_items WHERE entry = 2 LIMIT 1`}
	for _, set := range []string{`at = at + 1`, `actor = 'eve'`, `action = 'x'`, `reason = 'x'`, `summary = summary || ' '`, `revision = NULL`, `revision = 99`,
		`hash = x''`, `actor = actor || action, action = ''`} {
		edits = append(edits, `UPDATE audit SET `+set+` WHERE id = 6`)
	}
	for _, set := range []string{`kind = 'roles'`, `key = 1`, `label = 'x'`, `user_key = NULL`, `role_key = 0`, `before = ''`, `after = '{}'`, `after = NULL`, `position = 2`, `position = -1`} {
		edits = append(edits, `UPDATE audit_items SET `+set+` WHERE entry = 6 AND position = 0`)
	}
	f := newFolder(t)
	f.exec(`CREATE TABLE entries AS SELECT * FROM audit; CREATE TABLE items AS SELECT * FROM audit_items`)
	for _, edit := range edits {
		f.exec(edit)
		if v := f.verify(nothing); len(v.Findings) != 1 || v.Findings[0].Entry != 6 || !strings.HasPrefix(v.Findings[0].Message, "entry 6 was altered") {
			t.Errorf("%s: found %+v", edit, v.Findings)
		}
		f.exec(`DELETE FROM audit; DELETE FROM audit_items; INSERT INTO audit SELECT * FROM entries; INSERT INTO audit_items SELECT * FROM items`)
	}
	f.wantIntact(nothing, 10)
}

func TestTamperingIsFound(t *testing.T) {
	const (
		change  = `UPDATE audit SET actor = 'eve' WHERE id = 6;`
		cut     = `DELETE FROM audit WHERE id > 7; DELETE FROM audit_items WHERE entry > 7;`
		closeUp = `DELETE FROM audit WHERE id = 5; UPDATE audit SET id = id - 1 WHERE id > 5; UPDATE audit_items SET entry = entry - 1 WHERE entry > 5;`
		swap    = `UPDATE audit SET id = -id WHERE id IN (3, 4); UPDATE audit SET id = 7 + id WHERE id < 0;`
	)
	recompute := func(f *folder) { f.recompute() }
	removeFile := func(f *folder) { f.must(os.Remove(f.file())) }
	for name, c := range map[string]struct {
		edit  string
		then  func(*folder)
		entry int64
		words string
	}{
		"the first entry removed":      {`DELETE FROM audit WHERE id = 1`, nil, 1, "entry 1 was removed"},
		"a middle entry removed":       {`DELETE FROM audit WHERE id = 5`, nil, 5, "entry 5 was removed"},
		"the last entry removed":       {`DELETE FROM audit WHERE id = 10`, nil, 10, "entry 10 was removed"},
		"every entry removed":          {`DELETE FROM audit; DELETE FROM audit_items`, nil, 1, "all up to entry 10"},
		"cut back to a checkpoint":     {cut + `DELETE FROM audit_checkpoints WHERE number = 3`, nil, 8, "entry 8 was removed, and all up to entry 10"},
		"cut back, and the file gone":  {cut + `DELETE FROM audit_checkpoints WHERE number = 3`, removeFile, 8, "the model is at revision 6"},
		"cut, and written over":        {cut, func(f *folder) { f.record(); f.record(); f.record() }, 8, "entry 8 was altered or replaced"},
		"recomputed after an edit":     {change, recompute, 6, "entry 6 was altered or replaced"},
		"recomputed after a removal":   {closeUp, recompute, 5, "entry 5 was altered or replaced"},
		"recomputed, checkpoints gone": {change + `DELETE FROM audit_checkpoints WHERE number > 1`, recompute, 5, "entry 5 or one after it, up to entry 10"},
		"the end of a hash":            {`UPDATE audit SET hash = unhex(substr(hex(hash), 1, 56) || '00000000') WHERE id = 6`, nil, 6, "entry 6 was altered"},
		"reordered":                    {swap, nil, 3, "entry 3 was altered"},
		"reordered and recomputed":     {swap, recompute, 3, "entry 3 was altered or replaced"},
		"an entry put in front":        {`INSERT INTO audit VALUES (0, 0, 'a', 'b', '', 'c', NULL, x'')`, nil, 0, "before the start"},
		"an entry put behind":          {`INSERT INTO audit VALUES (11, 0, 'a', 'b', '', 'c', NULL, x'00')`, nil, 11, "entry 11 was altered"},
		"an item with no entry":        {`INSERT INTO audit_items (entry, position, kind, key, label) VALUES (40, 0, 'users', 1, 'x')`, nil, 40, "there are items of it"},
		"the first checkpoint removed": {`DELETE FROM audit_checkpoints WHERE number = 1`, nil, 0, "checkpoint 1 was removed"},
		"a middle checkpoint removed":  {`DELETE FROM audit_checkpoints WHERE number = 2`, nil, 0, "checkpoint 2 was removed"},
		"the last checkpoint removed":  {`DELETE FROM audit_checkpoints WHERE number = 3`, nil, 0, "checkpoint 3, which the file"},
		"all checkpoints and the file": {`DELETE FROM audit_checkpoints`, removeFile, 0, "no checkpoint"},
		"a checkpoint's text":          {`UPDATE audit_checkpoints SET text = replace(text, '5 to 7', '5 to 6')`, nil, 0, "checkpoint 2 was altered or forged"},
		"a checkpoint's signature":     {`UPDATE audit_checkpoints SET signature = x'00' WHERE number = 2`, nil, 0, "checkpoint 2 was altered or forged"},
		"a checkpoint's marks":         {`UPDATE audit_checkpoints SET marks = x'' WHERE number = 2`, nil, 0, "checkpoint 2 was altered or forged"},
		"checkpoints renumbered":       {`DELETE FROM audit_checkpoints WHERE number = 2; UPDATE audit_checkpoints SET number = 2 WHERE number = 3`, nil, 0, "checkpoint 2 was altered"},
		"the signers removed":          {`DELETE FROM audit_signers`, nil, 0, "checkpoint 1 was altered or forged"},
		"the file removed":             {`SELECT 1`, removeFile, 0, "is missing"},
		"the file emptied":             {`SELECT 1`, func(f *folder) { f.must(os.Truncate(f.file(), 0)) }, 0, "audit-checkpoint.txt was altered"},
		"signed afresh by another key": {`SELECT 1`, func(f *folder) { f.forge(emptyFolder(f.T).key()) }, 0, "a key that is not in the data folder"},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFolder(t)
			if f.exec(c.edit); c.then != nil {
				c.then(f)
			}
			f.wantFirst(nothing, c.entry, c.words)
			if strings.HasPrefix(name, "all checkpoints") || strings.HasPrefix(name, "signed afresh") {
				return // with the file in a forger's hands, only evidence from outside lasts
			}
			// Whether or not the trail is signed again, that must not hide it.
			f.record()
			_, _ = checkpoint.Sign(t.Context(), f.store, f.key(), modeltest.Now)
			if f.verify(nothing).Intact {
				t.Error("a later checkpoint hid it")
			}
		})
	}
}

func (f *folder) signer(c *checkpoint.Checkpoint) []*x509.Certificate {
	signer, err := c.Verify()
	f.must(err)
	return []*x509.Certificate{signer}
}

func TestASwappedKeyFailsAgainstATrustedCertificate(t *testing.T) {
	f, forger := newFolder(t), emptyFolder(t)
	trusted := checkpoint.Evidence{Trusted: f.signer(f.sign())}
	f.wantIntact(trusted, 10)
	f.forge(forger.key())
	f.must(os.CopyFS(filepath.Join(f.store.Dir(), "keys"), os.DirFS(filepath.Join(forger.store.Dir(), "keys"))))
	f.wantIntact(nothing, 10) // the limit that the manual states
	f.wantFirst(trusted, 0, "not among those trusted")
}

func TestAStolenKeyFailsAgainstASavedCheckpoint(t *testing.T) {
	f := newFolder(t)
	saved := checkpoint.Evidence{Saved: []*checkpoint.Checkpoint{f.sign()}}
	f.wantIntact(saved, 10)
	f.forge(f.key())
	f.wantIntact(nothing, 10) // the limit that the manual states
	if v := f.verify(saved); v.Intact || !strings.Contains(v.Findings[0].Message, "up to entry 10") {
		t.Errorf("found %+v", v.Findings)
	}
}

func TestAForgedCheckpointIsNotBuiltOn(t *testing.T) {
	f := newFolder(t)
	genuine, err := os.ReadFile(f.file())
	f.must(err)
	f.record()
	_, err = checkpoint.Sign(t.Context(), f.store, emptyFolder(t).key(), modeltest.Now)
	f.must(err)
	f.must(os.WriteFile(f.file(), genuine, 0o600)) // the forger had only the database
	f.record()
	if _, err := checkpoint.Sign(t.Context(), f.store, f.key(), modeltest.Now); err == nil || checkpoint.Blocked(t.Context(), f.store) == nil {
		t.Error("the forged checkpoint was vouched for")
	}
	f.wantFirst(nothing, 0, "checkpoint 4 is signed by a key that is not in the data folder")
}

func TestTheTrailOutlivesALostKey(t *testing.T) {
	f := newFolder(t)
	old := checkpoint.Evidence{Trusted: f.signer(f.sign())}
	f.must(os.RemoveAll(filepath.Join(f.store.Dir(), "keys")))
	f.wantIntact(old, 10)
	f.must(f.issuer.ReplaceKey(t.Context(), "ada", "lost"))
	current := checkpoint.Evidence{Trusted: f.signer(f.sign())}
	f.wantIntact(nothing, 11)
	f.wantIntact(current, 11)
	f.wantFirst(old, 0, "nothing vouches for entry 11")
}

func TestAnUnsignedTrailIsCheckedByItsHashes(t *testing.T) {
	f := emptyFolder(t)
	f.record()
	f.record()
	f.wantIntact(nothing, 0)
	f.key()
	f.exec(`UPDATE audit_before_checkpoints SET entries = 3`) // as after an upgrade
	f.wantIntact(nothing, 0)
	f.exec(`UPDATE audit SET reason = '' WHERE id = 2`)
	f.wantFirst(nothing, 2, "entry 2 was altered")
}
