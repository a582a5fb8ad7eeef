package directory_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
)

func TestOutageAndRestartLoseNothing(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	s.hire(named("ann")...)
	stop := s.run(p)
	s.awaitCopy(p, server.Settings())

	server.Stop()
	s.dismiss("ann")
	s.hire(named("bob")...)
	eventually(t, "the outage shows", func() bool {
		status := s.status(p)
		return strings.Contains(status.Trouble, "nothing is listening") && status.Pending >= 3 && status.Failed == 0
	})
	stop()

	s = openSite(t, s.dir)
	p = s.publisher(server.Settings())
	s.run(p)
	server.Restart()
	s.awaitCopy(p, server.Settings())
}

func TestWriteThatIsAppliedButTimesOut(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	relay := newRelay(t, server)
	p := get(directory.NewPublisher(s.issuer, s.door, directory.Options{Fixed: &relay.settings, Timeout: time.Second}))(t)
	s.hire(named("ann")...)
	var writes atomic.Int32
	relay.set(hooks{after: func(dn string) bool { return !strings.HasPrefix(dn, "uid=ann") || writes.Add(1) > 1 }})
	s.sync(p)
	s.wantCopy(server.Settings())
	if status := s.status(p); writes.Load() != 1 || !status.Current() {
		t.Errorf("%d writes, status %+v", writes.Load(), status)
	}
}

func TestOneBadEntryBlocksNothing(t *testing.T) {
	locked := `access to dn.subtree="ou=locked,` + base + `" by * read` + "\n" + usualAccess
	server, s := slapdtest.Start(t, slapdtest.Options{Access: locked}), newSite(t)
	relay := newRelay(t, server)
	relay.set(hooks{before: func(dn string, _ *ber.Packet) bool { return !strings.HasPrefix(dn, "uid=fatal") }})
	s.hire(&model.User{ID: "fatal"}, &model.User{ID: "locked", DN: "uid=locked,ou=locked," + base},
		&model.User{ID: "abroad", DN: "cn=Abroad,c=gb"}, &model.User{ID: "odd", DN: "1.3.6.1.4.1.32473.5=x," + base}, &model.User{ID: "zoe"})
	p := s.publisher(relay.settings)
	s.run(p)
	eventually(t, "the rest is published", func() bool {
		status := s.status(p)
		return status.Pending == 0 && status.Failed == 3 && status.Outside == 1 && status.Trouble == ""
	})
	if len(server.Certificates(s.dnOf("zoe").String())) != 1 || len(server.RevocationLists(authorityDN)) != 1 {
		t.Error("the good entries were held up")
	}
	entries := get(p.Entries(t.Context(), 0, 9))(t)
	for i, want := range []string{"cannot hold an entry with this name", "was lost", "does not let cn=console", "outside the base DN"} {
		if !strings.Contains(entries[i].Problem, want) || entries[i].RetryAt.IsZero() != entries[i].Outside {
			t.Errorf("%+v, want %q", entries[i], want)
		}
	}

	relay.set(hooks{})
	s.ahead.Store(int64(time.Hour))
	eventually(t, "the back-off ends", func() bool { return s.status(p).Failed == 2 })
	for _, id := range []string{"locked", "abroad", "odd"} {
		s.editUser(id, func(u *model.User) { u.DN = "" })
	}
	s.awaitCopy(p, server.Settings())
}

func TestRevokedCertificateGoesEvenIfTheListCannotBeWritten(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	relay := newRelay(t, server)
	p := s.publisher(relay.settings)
	s.hire(named("ann")...)
	s.sync(p)
	relay.set(hooks{before: func(dn string, _ *ber.Packet) bool { return dn != authorityDN }})
	s.dismiss("ann")
	s.sync(p)
	if got, status := server.Certificates(s.dnOf("ann").String()), s.status(p); len(got) != 0 || status.Failed != 1 {
		t.Errorf("%d certificates are left, status %+v", len(got), status)
	}
}

func TestValuesThatCannotBeReadAreNotOverwritten(t *testing.T) {
	blind := `access to dn.subtree="ou=people,` + base + `" attrs=attributeCertificateAttribute by * =w` + "\n" + usualAccess
	server, s, other := slapdtest.Start(t, slapdtest.Options{Access: blind}), newSite(t), newSite(t)
	other.hire(named("ann")...)
	other.sync(other.publisher(server.Settings()))
	s.hire(named("ann")...)
	p := s.publisher(server.Settings())
	s.sync(p)
	if !sameSet(server.Certificates(s.dnOf("ann").String()), other.certificatesOf("ann")) {
		t.Error("the other issuer's certificate was lost")
	}
	if entries := get(p.Entries(t.Context(), 0, 9))(t); len(entries) != 1 || !strings.Contains(entries[0].Problem, "may not read") {
		t.Errorf("%+v", entries)
	}
}

func TestEmptiedDirectoryIsFilledAgain(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	s.hire(named("ann")...)
	s.sync(p)
	for _, dn := range []string{s.dnOf("ann").String(), "ou=people," + base, "cn=clerk,ou=roles," + base, authorityDN} {
		must(t, server.Admin().Del(ldap.NewDelRequest(dn, nil)))
	}
	s.run(p)
	s.awaitCopy(p, server.Settings())
}

func TestOldCopyOfTheFolderCannotUndoARevocation(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	s.hire(named("ann")...)
	copied := filepath.Join(t.TempDir(), "copy")
	must(t, os.CopyFS(copied, os.DirFS(s.dir)))
	s.dismiss("ann")
	s.sync(s.publisher(server.Settings()))

	old := openSite(t, copied)
	p := old.publisher(server.Settings())
	old.sync(p)
	if !sameSet(server.RevocationLists(authorityDN), [][]byte{s.list()}) {
		t.Error("the newer list was replaced")
	}
	if entries := get(p.Entries(t.Context(), 0, 9))(t); len(entries) != 1 || !strings.Contains(entries[0].Problem, "newer than any in this data folder") {
		t.Errorf("%+v", entries)
	}
}
