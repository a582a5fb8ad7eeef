package acissue_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/internal/testenv"
)

func opensslAccepts(t *testing.T, s acissue.Statement) bool {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string][]byte{"text": s.Text, "sig": s.Signature, "signer.pem": s.CertificatePEM()} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	words := strings.Fields(s.OpenSSLCommand("text", "sig", "signer.pem"))
	command := exec.CommandContext(t.Context(), testenv.Program(t, words[0], "openssl"), words[1:]...)
	command.Dir = dir
	return command.Run() == nil
}

func TestStatementsOutliveTheirKeyOfAnyType(t *testing.T) {
	s, stranger := newSite(t, office), newSite(t, office)
	for _, kind := range []string{"P-256", "P-384", "P-521", "RSA", "Ed25519"} {
		s.must(s.ImportKey(t.Context(), outsideKey(t, kind, nil)))
		statement, err := s.SignStatement(t.Context(), []byte("Review of Prüfer\n"))
		s.must(err)
		s.must(s.ReplaceKey(t.Context(), "root", "rotation"))

		signer, err := statement.Verify()
		s.must(err)
		want(t, kind+" is held", acissue.HoldsKey(s.door.Store().Dir(), signer), true)
		want(t, kind+" is held by a stranger", acissue.HoldsKey(stranger.door.Store().Dir(), signer), false)
		want(t, kind+" is the former key", acissue.SameKey(signer, s.signers()[1].Certificate), true)
		want(t, kind+" is the key in use", acissue.SameKey(signer, s.signers()[0].Certificate), false)
		forged := statement
		forged.Text = []byte("Review of Prufer\n")
		_, err = forged.Verify()
		wantError(t, err, 0, "does not match")
		t.Run(kind+" with openssl", func(t *testing.T) {
			want(t, "accepted", opensslAccepts(t, statement), true)
			want(t, "a forgery accepted", opensslAccepts(t, forged), false)
		})
	}
}

func TestAStatementIsNeverACertificate(t *testing.T) {
	s := newSite(t, office)
	c := s.decode(s.only(s.currentOf("ann")))
	for _, text := range [][]byte{nil, c.RawInfo, []byte("0\x03abc"), []byte(" text"), []byte("a\xff")} {
		_, err := s.SignStatement(t.Context(), text)
		wantError(t, err, 0, "a statement must be")
	}
	_, err := acissue.Statement{Text: c.RawInfo, Signature: c.Signature, Certificate: s.signers()[0].Certificate.Raw}.Verify()
	wantError(t, err, 0, "a statement must be")
}

func TestTheFirstStatementMakesTheKeyAndNoCertificate(t *testing.T) {
	door := modeltest.Door(t, func() time.Time { return modeltest.Now })
	issuer, err := acissue.New(door, acissue.Options{})
	s := &site{TB: t, Issuer: issuer, door: door}
	s.must(err)
	_, err = acissue.StoredStatementKey(t.Context(), door.Store())
	want(t, "no key", errors.Is(err, acissue.ErrNoKey), true)
	statement, err := s.SignStatement(t.Context(), []byte("{}"))
	s.must(err)
	want(t, "certificates", len(s.list(acissue.Query{})), 0)
	wantList(t, "problems", s.status().Problems)
	s.reconcile()
	want(t, "signers", len(s.signers()), 1)
	want(t, "signer", string(statement.Certificate), string(s.signers()[0].Certificate.Raw))
}
