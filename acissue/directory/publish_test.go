package directory_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
)

const usualAccess = `access to * by dn.exact="ACCOUNT" write by * read`

var (
	// octetSchema takes single values, and no ;binary, as Active Directory's does.
	octetSchema = regexp.MustCompile(`SYNTAX [\d.]+`).ReplaceAllString(directory.SchemaConf(), "EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40")
	hiddenCSN   = "access to attrs=entryCSN by * none\n" + usualAccess
)

func TestPublishesAndWithdrawsUnderEachSchema(t *testing.T) {
	for name, options := range map[string]slapdtest.Options{
		"usual":                        {},
		"usual without entryCSN":       {Access: hiddenCSN},
		"octet strings":                {Schema: octetSchema},
		"octet strings, no entryCSN":   {Schema: octetSchema, Access: hiddenCSN},
		"usual, no assertion control":  {},
		"attributes under other names": {Schema: strings.ReplaceAll(octetSchema, "attributeCertificate", "ourOwn")},
	} {
		t.Run(name, func(t *testing.T) {
			server, s := slapdtest.Start(t, options), newSite(t)
			relay := newRelay(t, server)
			if strings.Contains(name, "no assertion") {
				relay.set(hooks{before: withoutControls})
			}
			settings := relay.settings
			if strings.Contains(name, "other names") {
				settings.CertificateAttribute, settings.RevocationAttribute = "ourOwnAttribute", "ourOwnRevocationList"
			}
			p := s.publisher(settings)
			s.hire(named("ann", "bob")...)
			if changed := s.sync(p); changed != 4 {
				t.Errorf("changed %d entries, want two users, a role and the authority", changed)
			}
			s.wantCopy(settings)

			s.addRole("auditor")
			s.merge(&model.Assignment{User: "ann", Role: "auditor"})
			s.dismiss("ann")
			s.dismiss("bob")
			s.sync(p)
			s.wantCopy(settings)
			if len(s.certificatesOf("ann")) != 1 || len(s.certificatesOf("bob")) != 0 || !s.status(p).Current() {
				t.Errorf("status %+v", s.status(p))
			}
			if changed := s.sync(p); changed != 0 {
				t.Errorf("a second run changed %d entries", changed)
			}
		})
	}
}

func TestAwkwardNames(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	for _, name := range awkwardNames {
		s.addRole(name)
		s.merge(&model.User{ID: name}, &model.Assignment{User: name, Role: model.DefaultRoleType + "=" + name})
	}
	s.sync(s.publisher(server.Settings()))
	for _, settings := range []directory.Settings{server.Settings(), s.embedded()} {
		s.wantCopy(settings)
		reader := get(directory.Dial(t.Context(), settings))(t)
		defer reader.Close()
		for _, name := range awkwardNames {
			if dn := get(reader.Holder(t.Context(), name))(t); !dn.Equal(s.dnOf(name)) {
				t.Errorf("%s: uid %q is at %s", settings.URL, name, dn)
			}
			role := get(model.ParseDN("cn=" + ldap.EscapeDN(name) + ",ou=roles," + base))(t)
			if got := get(reader.Certificates(t.Context(), role))(t); len(got) != 1 || !sameSet(got, s.current(acissue.RSAC, name)) {
				t.Errorf("%s: %s has %d certificates", settings.URL, role, len(got))
			}
		}
		if _, err := reader.Holder(t.Context(), "*"); model.FaultOf(err) != model.NotFound {
			t.Errorf("%s: the uid * gave %v", settings.URL, err)
		}
	}
}

func TestCreatesEntriesOfEveryShape(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{Suffix: "c=tw"}), newSite(t)
	s.merge(&model.Policy{BaseDN: "c=tw"})
	for i, dn := range []string{
		"cn=Dr Wu,ou=Wards,o=Clinic,l=Taipei,st=North,c=tw", "o=Lab,c=tw", "cn=Lin+uid=lin,cn=Users,dc=corp,c=tw",
		"serialNumber=42,c=tw", "emailAddress=a@example.org,o=Lab,c=tw", "ou=Sales+l=Tainan,c=tw", "c=tw",
		"cn=clerk,ou=roles,c=tw", "ou=roles,c=tw",
	} {
		s.hire(&model.User{ID: fmt.Sprint("u", i), DN: dn})
	}
	p := s.publisher(server.Settings())
	s.sync(p)
	if !s.status(p).Current() {
		t.Fatalf("%+v", get(p.Entries(t.Context(), 0, 9))(t))
	}
	for user := range s.door.Snapshot().Users() {
		if got := server.Certificates(user.DN); !contains(got, s.certificatesOf(user.ID)[0]) {
			t.Errorf("%s lacks its certificate", user.DN)
		}
		if uids := texts(server.Values(user.DN, "uid")); !slices.Contains(uids, user.ID) && user.DN != "c=tw" {
			t.Errorf("%s has the uids %q", user.DN, uids)
		}
	}
	if got := server.Certificates("cn=clerk,ou=roles,c=tw"); len(got) != 2 {
		t.Errorf("the entry that is both user and role has %d certificates", len(got))
	}
}

func TestUIDFollowsTheUser(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	s.run(p)
	reader := get(directory.Dial(t.Context(), server.Settings()))(t)
	defer reader.Close()
	s.hire(&model.User{ID: "ann", DN: "cn=Ann," + base}, &model.User{ID: "bob"})
	s.awaitCopy(p, server.Settings())

	s.editUser("ann", func(u *model.User) { u.ID = "anna" })
	s.editUser("bob", func(u *model.User) { u.DN = "uid=bob,ou=moved," + base })
	eventually(t, "the uid is anna", func() bool { return slices.Equal(texts(server.Values("cn=Ann,"+base, "uid")), []string{"anna"}) })
	s.awaitCopy(p, server.Settings())
	if dn := get(reader.Holder(t.Context(), "bob"))(t); !dn.Equal(s.dnOf("bob")) {
		t.Errorf("bob is at %s", dn)
	}
	server.Add("cn=Another Bob,"+base, "objectClass: inetOrgPerson", "cn: Another Bob", "sn: Bob", "uid: bob")
	if _, err := reader.Holder(t.Context(), "bob"); model.FaultOf(err) != model.Conflict {
		t.Errorf("two people with one uid gave %v", err)
	}
}

func TestLeavesOthersAlone(t *testing.T) {
	server, s, other := slapdtest.Start(t, slapdtest.Options{}), newSite(t), newSite(t)
	ann := "cn=Ann," + base
	server.Add(ann, "objectClass: inetOrgPerson", "cn: Ann", "sn: Lee", "uid: alee", "mail: ann@example.org")
	for _, each := range []*site{other, s} { // same names, different keys
		each.hire(&model.User{ID: "ann", DN: ann})
		each.sync(each.publisher(server.Settings()))
	}
	s.dismiss("ann")
	s.sync(s.publisher(server.Settings()))
	if !sameSet(server.Certificates(ann), other.certificatesOf("ann")) {
		t.Error("the entry should hold the other issuer's certificate alone")
	}
	if !sameSet(server.RevocationLists(authorityDN), [][]byte{s.list(), other.list()}) || len(server.Certificates(authorityDN)) != 2 {
		t.Error("the authority's entry should hold each issuer's policy and list")
	}
	if got := fmt.Sprintf("%s %s %s", server.Values(ann, "uid"), server.Values(ann, "mail"), server.Values(ann, "description")); got != "[alee] [ann@example.org] []" {
		t.Errorf("other attributes became %s", got)
	}
}

func TestConcurrentWriterLosesNothing(t *testing.T) {
	for name, options := range map[string]slapdtest.Options{"assertion": {}, "single values": {Schema: octetSchema, Access: hiddenCSN}} {
		t.Run(name, func(t *testing.T) {
			server, s, other := slapdtest.Start(t, options), newSite(t), newSite(t)
			relay := newRelay(t, server)
			p := s.publisher(relay.settings)
			s.hire(named("ann")...)
			other.hire(named("ann")...)
			s.sync(p)
			s.dismiss("ann")

			var once sync.Once
			relay.set(hooks{before: func(dn string, _ *ber.Packet) bool {
				if strings.HasPrefix(dn, "uid=ann") { // between our read and our write
					once.Do(func() { other.sync(other.publisher(server.Settings())) })
				}
				return true
			}})
			s.sync(p)
			if got := server.Certificates(s.dnOf("ann").String()); len(got) != 1 || !sameSet(got, other.certificatesOf("ann")) {
				t.Errorf("the entry holds %d certificates, want only the other issuer's", len(got))
			}
		})
	}
}

// After every single write, the directory must let ann in.
func TestAReissueLeavesNoGap(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	relay := newRelay(t, server)
	p := s.publisher(relay.settings)
	s.hire(named("ann")...)
	stop := s.run(p)
	s.awaitCopy(p, server.Settings())
	stop()

	oldDN, old := s.dnOf("ann").String(), s.certificatesOf("ann")[0]
	oldRole, oldPolicy := s.current(acissue.RSAC, "clerk")[0], server.Certificates(authorityDN)[0]
	s.editUser("ann", func(u *model.User) { u.DN = "uid=ann,ou=moved," + base })
	s.merge(&model.Permission{ID: "use clerk", Actions: []string{"use", "mend"}, Targets: []string{"tool:1"}})
	s.hire(crowd(250)...) // newer than the reissue, and more than one batch
	newDN, newRole, serial := s.dnOf("ann").String(), s.current(acissue.RSAC, "clerk")[0], get(ac.Parse(old))(t).Serial

	var mu sync.Mutex
	var steps []string
	relay.set(hooks{after: func(dn string) bool {
		mu.Lock()
		defer mu.Unlock()
		if strings.HasPrefix(dn, "uid=u") {
			steps = append(steps, "backlog")
			return true
		}
		roles, revoked := server.Certificates("cn=clerk,ou=roles,"+base), revokedIn(t, server, serial)
		if revoked != !contains(server.Certificates(authorityDN), oldPolicy) {
			t.Errorf("after %s: the list and the policy changed apart", dn)
		}
		if revoked && (len(server.Certificates(newDN)) == 0 || !contains(roles, newRole)) {
			t.Errorf("after %s: revoked before the successors were there", dn)
		}
		if !revoked && (len(server.Certificates(oldDN)) == 0 || !contains(roles, oldRole)) {
			t.Errorf("after %s: removed before it was revoked", dn)
		}
		steps = append(steps, dn)
		return true
	}})
	s.run(p)
	s.awaitCopy(p, server.Settings())
	mu.Lock()
	defer mu.Unlock()
	if at := slices.Index(steps, authorityDN); at < 0 || at > slices.Index(steps, "backlog") {
		t.Errorf("the revocation waited for the backlog: %q", slices.Compact(steps))
	}
	if len(server.Certificates(oldDN)) != 0 {
		t.Error("the old certificate is still there")
	}
}

func TestRenewalReplacesEverything(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	s.hire(named("ann")...)
	s.run(p)
	s.awaitCopy(p, server.Settings())
	old := s.certificatesOf("ann")
	s.ahead.Store(int64(time.Until(get(ac.Parse(old[0]))(t).NotAfter) - time.Hour))
	must(t, s.issuer.Reconcile(t.Context()))
	if sameSet(old, s.certificatesOf("ann")) {
		t.Fatal("nothing was renewed")
	}
	s.awaitCopy(p, server.Settings())
}

func TestAuthorityOutsideTheBaseAndRenamed(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	rename := func(dn string) {
		authority := *s.door.Snapshot().Catalog().Authorities[0]
		authority.DN = dn
		s.commit(model.Change{AdoptAuthority: true, Edits: []model.Edit{{Op: model.Update, Item: &authority}}})
		s.sync(p)
		s.wantCopy(server.Settings())
		s.wantCopy(s.embedded())
	}
	s.hire(named("ann")...)
	rename("cn=SOA,o=Elsewhere,c=gb")
	if !contains(server.RevocationLists(authorityDN), s.list()) {
		t.Error("the stand-in entry lacks the list")
	}
	rename("cn=SOA,ou=pmi," + base)
	if got := server.Certificates(authorityDN); len(got) != 0 || !contains(server.RevocationLists("cn=SOA,ou=pmi,"+base), s.list()) {
		t.Errorf("the former entry still has %d certificates, or the new one lacks the list", len(got))
	}
}

func TestNamesThatOnlyTheDirectoryTakesForOne(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	// A directory ignores the hyphens in a telephone number.
	s.hire(&model.User{ID: "ann", DN: "2.5.4.20=1-2," + base}, &model.User{ID: "bob", DN: "2.5.4.20=12," + base})
	server.Add("telephoneNumber=12,"+base, "objectClass: person", "cn: a", "sn: a", "telephoneNumber: 12")
	p := s.publisher(server.Settings())
	s.sync(p)
	if changed, got := s.sync(p), server.Certificates(s.dnOf("ann").String()); changed != 0 || len(got) != 2 {
		t.Errorf("a second run changed %d entries, and left %d certificates", changed, len(got))
	}
}

func TestConcurrentProcesses(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	elsewhere, command := slapdtest.Start(t, slapdtest.Options{}), openSite(t, s.dir)
	p := s.publisher(server.Settings())
	s.hire(crowd(20)...)
	s.run(p)
	var commands sync.WaitGroup
	for _, settings := range []directory.Settings{server.Settings(), elsewhere.Settings()} {
		commands.Go(func() {
			for range 4 {
				if _, err := command.publisher(settings).Sync(t.Context()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for i := range 10 {
		s.dismiss(fmt.Sprint("u", i))
		s.hire(named(fmt.Sprint("new", i))...)
	}
	commands.Wait()
	s.awaitCopy(p, server.Settings())
	if lists := server.RevocationLists(authorityDN); len(lists) != 1 {
		t.Errorf("the directory has %d lists", len(lists))
	}
	command.sync(command.publisher(elsewhere.Settings()))
	s.wantCopy(elsewhere.Settings())
}

func TestConcurrentProcessCannotPutBackAnOlderList(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	relay := newRelay(t, server)
	s.hire(named("ann", "bob")...)
	s.sync(s.publisher(relay.settings))
	serial := get(ac.Parse(s.certificatesOf("bob")[0]))(t).Serial
	s.dismiss("ann")

	var once sync.Once
	relay.set(hooks{
		before: func(string, *ber.Packet) bool {
			once.Do(func() {
				s.dismiss("bob")
				s.addRole("auditor")
				s.sync(s.publisher(server.Settings()))
			})
			return true
		},
		after: func(dn string) bool {
			if !revokedIn(t, server, serial) || !sameSet(server.Certificates(authorityDN), s.current(acissue.PolicyAC, authorityDN)) {
				t.Errorf("a write to %s went back in time", dn)
			}
			return true
		},
	})
	p := s.publisher(relay.settings)
	s.sync(p)
	if s.wantCopy(server.Settings()); !s.status(p).Current() {
		t.Errorf("status %+v", s.status(p))
	}
}

func BenchmarkFirstPublish(b *testing.B) {
	const users = 10_000
	s := newSite(b)
	s.hire(crowd(users)...)
	for b.Loop() {
		b.StopTimer()
		p := s.publisher(slapdtest.Start(b, slapdtest.Options{}).Settings())
		b.StartTimer()
		s.sync(p)
	}
	b.ReportMetric(float64(b.N*users)/b.Elapsed().Seconds(), "entries/s")
}
