package ldapserver

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/model"
)

// people is o=acme with these children. The entry cn=endless has ever more.
type people []string

func (p people) entry(name string) *Entry {
	dn, _ := model.NewDN(model.RDN{{Type: "cn", Value: name}}, model.RDN{{Type: "o", Value: "acme"}})
	return &Entry{DN: dn, Attributes: []Attribute{
		{Name: "objectClass", Values: []string{"person"}},
		{Name: "cn", Values: []string{name}},
		{Name: "blob", OID: "1.2.3", Binary: true, Load: func(context.Context) ([]string, error) {
			if name == "broken" {
				return nil, errors.New("SELECT failed")
			}
			return []string{"\x00" + name}, nil
		}},
		{Name: "entryDN", Operational: true, Values: []string{dn.String()}},
	}}
}

func (p people) Entry(_ context.Context, dn model.DN) (*Entry, error) {
	for _, name := range append([]string{"broken", "endless"}, p...) {
		if entry := p.entry(name); entry.DN.Equal(dn) {
			return entry, nil
		}
	}
	if dn.Key() == "o=acme" {
		return &Entry{DN: dn, Attributes: []Attribute{{Name: "objectClass", Values: []string{"organization"}}}}, nil
	}
	return nil, nil
}

func (p people) Below(_ context.Context, base model.DN, _ bool, _ *Filter) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for base.Key() == "cn=endless,o=acme" && yield(p.entry("again"), nil) {
			continue
		}
		for i := 0; base.Key() == "o=acme" && i < len(p) && yield(p.entry(p[i]), nil); {
			i++
		}
	}
}

var staff = people{"Ann Lee", "Bob", "Prüfer", "a*b"}

// panicCatcher fails the test on a panic, which a session would otherwise only log.
type panicCatcher struct{ testing.TB }

func (c panicCatcher) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("panic")) {
		c.Errorf("%s", line)
	}
	return len(line), nil
}

func newServer(t testing.TB, limits Limits) *Server {
	return &Server{View: func() View { return staff }, Limits: limits, Log: slog.New(slog.NewTextHandler(panicCatcher{t}, nil))}
}

func start(t *testing.T, limits Limits) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	done := make(chan error)
	go func() { done <- newServer(t, limits).Serve(t.Context(), listener) }()
	t.Cleanup(func() { must(t, <-done) })
	return listener.Addr().String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, address string) *ldap.Conn {
	conn, err := ldap.DialURL("ldap://" + address)
	must(t, err)
	conn.SetTimeout(30 * time.Second)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func connectRaw(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("tcp", address)
	must(t, err)
	must(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func namesIn(result *ldap.SearchResult) (names []string) {
	for _, entry := range result.Entries {
		names = append(names, entry.GetAttributeValue("cn"))
	}
	return names
}

func children(filter string) *ldap.SearchRequest {
	return &ldap.SearchRequest{BaseDN: "O=Acme", Scope: ldap.ScopeSingleLevel, Filter: filter}
}

func searchMessage(t testing.TB, base, filter string) []byte {
	compiled, err := ldap.CompileFilter(filter)
	must(t, err)
	typesOnly := ber.NewBoolean(ber.ClassUniversal, ber.TypePrimitive, ber.TagBoolean, false, "")
	return sequence(integer(ber.TagInteger, 1), constructed(ber.ClassApplication, ldap.ApplicationSearchRequest,
		octets(base), integer(ber.TagEnumerated, ldap.ScopeWholeSubtree), integer(ber.TagEnumerated, 0), integer(ber.TagInteger, 0),
		integer(ber.TagInteger, 0), typesOnly, compiled, sequence(octets("cn")))).Bytes()
}

func TestFilters(t *testing.T) {
	conn := connect(t, start(t, DefaultLimits))
	for filter, want := range map[string]people{
		"(objectclass=PERSON)":           staff,
		"(commonName=PRÜFER)":            {"Prüfer"},
		"(2.5.4.3~=bob)":                 {"Bob"},
		`(cn=a\2ab)`:                     {"a*b"},
		"(cn=a*)":                        {"Ann Lee", "a*b"},
		"(cn=*n l*)":                     {"Ann Lee"},
		"(cn=* *)":                       {"Ann Lee"},
		"(cn=bo*ob)":                     nil,
		"(&(cn>=b)(cn<=c))":              {"Bob"},
		"(|(cn=bob)(!(cn=*e*)))":         {"Bob", "a*b"},
		"(mail=*)":                       nil,
		"(blob;binary=*)":                staff,
		`(1.2.3=\00Bob)`:                 {"Bob"},
		`(blob=\00bob)`:                  nil,
		"(!(cn:1.2.3.4:=bob))":           nil,
		"(|(cn:1.2.3.4:=bob)(cn=bob))":   {"Bob"},
		"(!(&(cn:1.2.3.4:=x)(cn=*e*)))":  {"Bob", "a*b"},
		"(&(objectClass=*)(!(blob=*x)))": nil,
	} {
		result, err := conn.Search(children(filter))
		must(t, err)
		if got := namesIn(result); !slices.Equal(got, want) {
			t.Errorf("%s found %q, want %q", filter, got, want)
		}
	}
}

func TestRequires(t *testing.T) {
	for filter, want := range map[string]string{
		"(userid=Bob)":                 "[bob] true",
		"(&(cn=x)(|(uid=b)(uid=a)))":   "[a b] true",
		"(|(uid=a)(cn=b))":             "[] false",
		"(!(uid=a))":                   "[] false",
		"(&(uid=a*)(objectClass=top))": "[] false",
	} {
		packet, err := ldap.CompileFilter(filter)
		must(t, err)
		parsed, err := parseFilter(packet, new(int))
		must(t, err)
		if got := fmt.Sprint(parsed.Requires("uid")); got != want {
			t.Errorf("%s requires %s, want %s", filter, got, want)
		}
	}
}

func TestAttributeLists(t *testing.T) {
	conn := connect(t, start(t, DefaultLimits))
	for asked, want := range map[string]string{
		"": "objectClass cn blob;binary", "+": "entryDN", "1.1": "", "BLOB entrydn": "blob;binary entryDN", "blob;binary": "blob;binary",
	} {
		result, err := conn.Search(&ldap.SearchRequest{BaseDN: "cn=bob,o=acme", Filter: "(cn=*)", Attributes: strings.Fields(asked)})
		must(t, err)
		var got []string
		for _, attribute := range result.Entries[0].Attributes {
			got = append(got, attribute.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("asking for %q gave %q, want %q", asked, got, want)
		}
	}
}

func TestPagesAndSizeLimits(t *testing.T) {
	conn := connect(t, start(t, DefaultLimits))
	for size := range uint32(5) {
		result, err := conn.SearchWithPaging(children("(cn=*)"), size+1)
		must(t, err)
		if got := namesIn(result); !slices.Equal(got, staff) {
			t.Errorf("pages of %d gave %q", size+1, got)
		}
	}
	request := children("(cn=*)")
	request.SizeLimit = len(staff)
	_, err := conn.Search(request)
	must(t, err)
	request.SizeLimit--
	if result, err := conn.Search(request); !ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || len(result.Entries) != request.SizeLimit {
		t.Errorf("got %d entries and %v", len(result.Entries), err)
	}
}

func TestRefusalsLeaveTheSessionUsable(t *testing.T) {
	limits := DefaultLimits
	limits.Search = 500 * time.Millisecond
	conn := connect(t, start(t, limits))
	search := func(base, filter string, controls ...ldap.Control) error {
		_, err := conn.Search(&ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Controls: controls})
		return err
	}
	for _, c := range []struct {
		name string
		err  error
		want uint16
	}{
		{"password", conn.Bind("cn=bob,o=acme", "secret"), ldap.LDAPResultInvalidCredentials},
		{"name without a password", conn.UnauthenticatedBind("cn=bob,o=acme"), ldap.LDAPResultInvalidCredentials},
		{"SASL", conn.ExternalBind(), ldap.LDAPResultAuthMethodNotSupported},
		{"add", conn.Add(ldap.NewAddRequest("cn=x,o=acme", nil)), ldap.LDAPResultUnwillingToPerform},
		{"modify", conn.Modify(ldap.NewModifyRequest("cn=bob,o=acme", nil)), ldap.LDAPResultUnwillingToPerform},
		{"delete", conn.Del(ldap.NewDelRequest("cn=bob,o=acme", nil)), ldap.LDAPResultUnwillingToPerform},
		{"rename", conn.ModifyDN(ldap.NewModifyDNRequest("cn=bob,o=acme", "cn=x", true, "")), ldap.LDAPResultUnwillingToPerform},
		{"missing base", search("cn=x,cn=y,o=acme", "(cn=*)"), ldap.LDAPResultNoSuchObject},
		{"bad base", search("acme", "(cn=*)"), ldap.LDAPResultInvalidDNSyntax},
		{"deep base", search(strings.Repeat("o=x,", maxDepth)+"o=acme", "(cn=*)"), ldap.LDAPResultInvalidDNSyntax},
		{"deep filter", search("o=acme", strings.Repeat("(!", maxTerms)+"(cn=x)"+strings.Repeat(")", maxTerms)), ldap.LDAPResultAdminLimitExceeded},
		{"critical control", search("o=acme", "(cn=*)", ldap.NewControlString("1.2.3", true, "")), ldap.LDAPResultUnavailableCriticalExtension},
		{"unknown cookie", search("o=acme", "(cn=*)", &ldap.ControlPaging{PagingSize: 1, Cookie: []byte("x")}), ldap.LDAPResultUnwillingToPerform},
		{"endless search", search("cn=endless,o=acme", "(cn=nobody)"), ldap.LDAPResultTimeLimitExceeded},
		{"failing store", search("cn=broken,o=acme", "(!(blob=*))"), ldap.LDAPResultOther},
	} {
		if !ldap.IsErrorWithCode(c.err, c.want) || strings.Contains(c.err.Error(), "SELECT") {
			t.Errorf("%s: got %v, want result %d", c.name, c.err, c.want)
		}
	}
	must(t, conn.UnauthenticatedBind(""))
	if same, err := conn.Compare("cn=bob,o=acme", "cn", "BOB"); err != nil || !same {
		t.Errorf("compare gave %v, %v", same, err)
	}
}

func TestJunkEndsOnlyItsOwnConnection(t *testing.T) {
	address := start(t, DefaultLimits)
	bystander := connect(t, address)
	for junk, want := range map[string]string{
		"GET / HTTP/1.1\r\n\r\n":                   "well-formed",
		"\x30\x80\x30\x80":                         "well-formed",
		"\x30\x03\x02\x01\x01":                     "well-formed",
		"\x30\x05\x02\x01\x01\x63\x00":             "well-formed",
		"\x30\x06\x04\x84\x7f\xff\xff\xff":         "well-formed",
		"\x30\x84\x7f\xff\xff\xff":                 "larger than 65536",
		"\x30\x88\xff\xff\xff\xff\xff\xff\xff\xff": "larger than 65536",
	} {
		conn := connectRaw(t, address)
		_, err := io.WriteString(conn, junk)
		must(t, err)
		said, err := io.ReadAll(conn)
		if err != nil || !bytes.Contains(said, []byte(want)) || !bytes.Contains(said, []byte(noticeOfDisconnection)) {
			t.Errorf("%q was answered with %q, %v", junk, said, err)
		}
	}
	_, err := bystander.Search(children("(cn=bob)"))
	must(t, err)
}

func TestSlowClientsGiveUpTheirPlace(t *testing.T) {
	const brief, long = 50 * time.Millisecond, time.Hour
	for name, c := range map[string]struct {
		sends          []byte
		idle, transfer time.Duration
	}{
		"silent":         {nil, brief, long},
		"half a request": {[]byte("\x30\x20\x02"), long, brief},
		"never reads":    {searchMessage(t, "cn=endless,o=acme", "(cn=*)"), long, brief},
	} {
		near, far := net.Pipe()
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			newSession(newServer(t, Limits{MessageBytes: 1024, Idle: c.idle, Transfer: c.transfer, Search: long}), far).run(t.Context())
		}()
		if c.sends != nil {
			_, err := near.Write(c.sends)
			must(t, err)
		}
		select {
		case <-ended:
		case <-time.After(30 * time.Second):
			t.Errorf("%s: the session is still there", name)
		}
	}
}

func TestConnectionsAreLimited(t *testing.T) {
	limits := DefaultLimits
	limits.Connections = 1
	address := start(t, limits)
	must(t, connect(t, address).UnauthenticatedBind(""))
	if said, _ := io.ReadAll(connectRaw(t, address)); !bytes.Contains(said, []byte("too many connections")) {
		t.Errorf("the second connection got %q", said)
	}
}

// replay is a connection whose client sends some bytes and hangs up.
type replay struct {
	net.Conn
	sent   io.Reader
	answer bytes.Buffer
}

func (r *replay) Read(p []byte) (int, error)     { return r.sent.Read(p) }
func (r *replay) Write(p []byte) (int, error)    { return r.answer.Write(p) }
func (*replay) Close() error                     { return nil }
func (*replay) SetReadDeadline(time.Time) error  { return nil }
func (*replay) SetWriteDeadline(time.Time) error { return nil }

func FuzzSession(f *testing.F) {
	seed := searchMessage(f, "o=acme", "(&(|(cn=a*b*c)(cn>=x))(!(blob=*))(cn:dn:=y))")
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		damaged := slices.Clone(seed)
		damaged[random.IntN(len(damaged))] = byte(random.Uint32())
		f.Add(damaged)
	}
	f.Fuzz(func(t *testing.T, sent []byte) {
		limits := DefaultLimits
		limits.Search = 10 * time.Millisecond
		conn := &replay{sent: bytes.NewReader(sent)}
		newSession(newServer(t, limits), conn).run(t.Context())
		for answers := bufio.NewReader(&conn.answer); ; {
			if _, err := answers.Peek(1); err != nil {
				return
			}
			if _, err := ber.ReadPacket(answers); err != nil {
				t.Fatalf("the answer is not BER: %v", err)
			}
		}
	})
}
