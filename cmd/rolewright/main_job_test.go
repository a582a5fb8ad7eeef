package main

import (
	"crypto/x509"
	"math/big"
	"slices"
	"testing"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/internal/testenv"
)

// The whole main job, from an empty folder, in a browser and against OpenLDAP.
func TestFromAnEmptyFolderToAPublishedCertificate(t *testing.T) {
	const (
		password  = "a long enough password"
		holder    = `cn=Doe\, Jane (EXT),o=citizen,c=tw`
		authority = "cn=song10,ou=admin,o=goverment,c=tw"
	)
	policy := testenv.Shared(t, "data", "permis", "ehealth.xml")
	slapd := slapdtest.Start(t, slapdtest.Options{Suffix: "c=tw"})
	b := browsertest.Start(t)
	data := "--data=" + t.TempDir()
	s := startServing(t, append(slapd.Flags(), data)...)

	b.Open(s.link)
	b.Fill("username", "root")
	b.Fill("password", password)
	b.Fill("confirm", password)
	b.Press("Create account")

	b.Open(s.console + "/import")
	b.Upload("file", policy)
	b.Press("Preview")
	b.Press("Apply")

	b.Open(s.console + "/users/new")
	b.Fill("id", "jane")
	b.Fill("dn", holder)
	b.Press("Add user")
	janesPage := s.console + b.Path()
	b.Fill("role", "patient")
	b.Press("Give role")
	b.Press("Confirm")

	ask := func(answer string) {
		b.Open(s.console + "/evaluator")
		b.Fill("user", "jane")
		b.Fill("action", "read")
		b.Fill("target", "http://localhost/center/document/6")
		b.Fill("context", "owner = jane\nsubject = jane")
		b.Press("Ask")
		b.WaitText(answer)
	}
	ask("jane holds patient, which may read")

	var serial *big.Int
	eventually(t, "the certificate in the directory", func() bool {
		for _, der := range slapd.Certificates(holder) {
			certificate := must(ac.Parse(der))(t)
			if serial = certificate.Serial; certificate.Roles()[0].String() != "uri:urn:rolewright:role:permisRole:patient" {
				t.Fatalf("the certificate is for %v", certificate.Roles())
			}
		}
		return serial != nil
	})

	b.Open(janesPage)
	b.Click("End")
	b.Press("End role")
	ask("jane does not hold patient")
	eventually(t, "the certificate to go, and its serial to be listed", func() bool {
		lists := slapd.RevocationLists(authority)
		return len(slapd.Certificates(holder)) == 0 && len(lists) == 1 &&
			slices.ContainsFunc(must(x509.ParseRevocationList(lists[0]))(t).RevokedCertificateEntries,
				func(entry x509.RevocationListEntry) bool { return entry.SerialNumber.Cmp(serial) == 0 })
	})

	b.Open(s.console + "/export?format=permis")
	downloaded := browsertest.Eval[string](b, `fetch([...document.links].find(a => a.textContent.includes("Download")).href).then(r => r.text())`)
	if want := runBeside(t, exitDone, data, "export", "--format", "permis") + "\n"; downloaded != want || len(want) < 1000 {
		t.Errorf("the download is\n%s\nand the command gives\n%s", downloaded, want)
	}
}
