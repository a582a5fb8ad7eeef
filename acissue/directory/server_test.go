package directory_test

import (
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/testenv"
	"github.com/rolewright/rolewright/model"
)

// embedded starts the embedded directory, and returns how to read it.
func (s *site) embedded() directory.Settings {
	listener := get(net.Listen("tcp", "127.0.0.1:0"))(s.t)
	done := make(chan error)
	go func() { done <- directory.NewServer(s.issuer, s.door, nil).Serve(s.t.Context(), listener) }()
	s.t.Cleanup(func() { must(s.t, <-done) })
	return directory.Settings{URL: "ldap://" + listener.Addr().String(), BaseDN: s.door.Snapshot().Catalog().BaseDN().String()}
}

// ldapTool runs one of OpenLDAP's clients. A result other than success is appended to its output.
func ldapTool(t *testing.T, name, url string, args ...string) string {
	t.Helper()
	tool := exec.Command(testenv.Program(t, name, "ldap-utils"), append([]string{"-x", "-H", url}, args...)...)
	tool.Env = append(os.Environ(), "LDAPNOINIT=1")
	out, err := tool.CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return fmt.Sprintf("%sresult %d", out, exit.ExitCode())
	}
	must(t, err)
	return string(out)
}

func ldapsearch(t *testing.T, url string, args ...string) string {
	t.Helper()
	return ldapTool(t, "ldapsearch", url, append([]string{"-LLL", "-o", "ldif-wrap=no"}, args...)...)
}

// firstRDNs returns the entries in LDIF by their first RDN, in order.
func firstRDNs(ldif string) string {
	var rdns []string
	for line := range strings.Lines(ldif) {
		if dn, ok := strings.CutPrefix(strings.TrimSpace(line), "dn: "); ok {
			rdns = append(rdns, strings.Split(dn, ",")[0])
		}
	}
	return strings.Join(rdns, " ")
}

func TestLdapsearchReadsTheEmbeddedDirectory(t *testing.T) {
	s := newSite(t)
	s.hire(&model.User{ID: "ann", Name: "Ann Secret", Email: "secret@example.org"}, &model.User{ID: "wu", DN: "cn=Wu,o=Clinic,c=tw"},
		&model.User{ID: "john", DN: "uid=jdoe,ou=people," + base})
	s.merge(&model.User{ID: "bob"})
	url := s.embedded().URL

	for _, c := range []struct {
		args []string
		want string
	}{
		{[]string{"-b", base}, "dc=example cn=Rolewright ou=people ou=roles cn=clerk uid=ann uid=jdoe uid=bob"},
		{[]string{"-b", base, "-E", "!pr=2/noprompt"}, "dc=example cn=Rolewright ou=people ou=roles cn=clerk uid=ann uid=jdoe uid=bob"},
		{[]string{"-b", base, "-s", "one"}, "cn=Rolewright ou=people ou=roles"},
		{[]string{"-b", "OU=People, DC=Example, DC=org", "-s", "children"}, "uid=ann uid=jdoe uid=bob"},
		{[]string{"-b", "uid=ANN,ou=people," + base, "-s", "base"}, "uid=ann"},
		{[]string{"-b", "c=tw"}, "c=tw o=Clinic cn=Wu"},
		{[]string{"-b", "", "(attributeCertificateAttribute=*)"}, "cn=Rolewright cn=clerk uid=ann cn=Wu uid=jdoe"},
		{[]string{"-b", base, "(objectClass=pmiSOA)"}, "cn=Rolewright"},
		{[]string{"-b", "", "(|(uid=WU)(uid=jdoe)(uid=john)(uid=nobody))"}, "uid=jdoe cn=Wu"},
		{[]string{"-b", base, "(uid=jdoe)"}, "uid=jdoe"},
		{[]string{"-b", base, "(uid=wu)"}, ""},
		{[]string{"-b", base, "(&(uid=*o*)(!(attributeCertificateAttribute=*)))"}, "uid=bob"},
	} {
		if out := ldapsearch(t, url, c.args...); firstRDNs(out) != c.want || strings.Contains(strings.ToLower(out), "secret") || strings.Contains(out, "result ") {
			t.Errorf("ldapsearch %q: want %s, got %s in\n%.400s", c.args, c.want, firstRDNs(out), out)
		}
	}

	ann, encode := s.dnOf("ann").String(), base64.StdEncoding.EncodeToString
	for out, want := range map[string]string{
		ldapsearch(t, url, "-b", ann, "attributeCertificateAttribute"):         "dn: " + ann + "\n" + acAttribute + ":: " + encode(s.certificatesOf("ann")[0]) + "\n\n",
		ldapsearch(t, url, "-b", authorityDN, crlName):                         "\n" + crlName + ":: " + encode(s.list()) + "\n",
		ldapsearch(t, url, "-A", "-b", ann, "2.5.4.58"):                        "\n" + acAttribute + ":\n",
		ldapsearch(t, url, "-b", "", "-s", "base", "+"):                        "namingContexts: " + base + "\nnamingContexts: c=tw\nsupportedLDAPVersion: 3",
		ldapsearch(t, url, "-b", base, "-z", "2"):                              "result 4",
		ldapsearch(t, url, "-b", "uid=eve,ou=people,"+base):                    "Matched DN: ou=people," + base + "\nresult 32",
		ldapsearch(t, url, "-D", ann, "-w", "guess", "-b", base):               "result 49",
		ldapsearch(t, url, "-ZZ", "-b", base):                                  "neither StartTLS",
		ldapTool(t, "ldapdelete", url, ann):                                    "read-only\nresult 53",
		ldapTool(t, "ldapcompare", url, ann, "uid:Ann"):                        "TRUE",
		ldapTool(t, "ldapwhoami", url):                                         "anonymous",
		ldapsearch(t, url, "-b", "cn=clerk,ou=roles,"+base, "objectClass", ""): "objectClass: organizationalRole\nobjectClass: pmiUser",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("want %q in:\n%s", want, out)
		}
	}
}

func TestEmbeddedDirectoryFollowsTheModel(t *testing.T) {
	s := newSite(t)
	s.hire(&model.User{ID: "ann", DN: "uid=a.lee,ou=old," + base}, &model.User{ID: "bob"})
	settings := s.embedded()
	reader := get(directory.Dial(t.Context(), settings))(t)
	defer reader.Close()
	old := get(reader.Holder(t.Context(), "a.lee"))(t)

	s.editUser("ann", func(u *model.User) { u.DN = "cn=Ann,ou=new," + base })
	s.dismiss("bob")
	s.addRole("auditor")
	s.wantCopy(settings)
	if _, err := reader.Holder(t.Context(), "a.lee"); model.FaultOf(err) != model.NotFound || get(reader.Certificates(t.Context(), old))(t) != nil {
		t.Errorf("the old entry is still there: %v", err)
	}
	if got := firstRDNs(ldapsearch(t, settings.URL, "-b", base, "(ou=*)")); got != "ou=new ou=people ou=roles" {
		t.Errorf("the units are %s", got)
	}
}

func TestConcurrentReadersOfTheEmbeddedDirectory(t *testing.T) {
	s := newSite(t)
	settings, authority := s.embedded(), s.door.Snapshot().Catalog().IssuerDN()
	s.hire(named("ann")...)
	failures := make(chan error)
	for range 4 {
		reader := get(directory.Dial(t.Context(), settings))(t)
		defer reader.Close()
		go func() {
			var failure error
			for range 30 {
				_, err := reader.Holder(t.Context(), "ann")
				set, setErr := reader.PolicySet(t.Context(), authority)
				if failure = errors.Join(failure, err, setErr); len(set.Specifications) != 1 {
					failure = errors.Join(failure, fmt.Errorf("%d role certificates", len(set.Specifications)))
				}
			}
			failures <- failure
		}()
	}
	for i := range 10 {
		s.hire(&model.User{ID: fmt.Sprint("u", i), DN: fmt.Sprintf("uid=x%d,ou=%[1]d,%s", i, base)})
	}
	for range 4 {
		must(t, <-failures)
	}
}

var benchmarkUsers = flag.Int("users", 10_000, "how many users, each with a certificate, BenchmarkEmbedded serves")

func BenchmarkEmbedded(b *testing.B) {
	s := newSite(b)
	users := crowd(*benchmarkUsers)
	for batch := range slices.Chunk(users, 100_000) {
		s.hire(batch...)
	}
	reader := get(directory.Dial(b.Context(), s.embedded()))(b)
	defer reader.Close()
	const stride = 7919 // a prime, to visit the users out of order
	b.Run("by DN", func(b *testing.B) {
		for i := 0; b.Loop(); i += stride {
			if got := get(reader.Certificates(b.Context(), s.dnOf(users[i%len(users)].ID)))(b); len(got) != 1 {
				b.Fatalf("%d certificates", len(got))
			}
		}
	})
	b.Run("by uid", func(b *testing.B) {
		for i := 0; b.Loop(); i += stride {
			get(reader.Holder(b.Context(), users[i%len(users)].ID))(b)
		}
	})
}
