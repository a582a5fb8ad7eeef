package directory_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

func (s *site) trail() (lines string) {
	must(s.t, store.EachRow(s.t.Context(), s.door.Store().DB(), func(rows *sql.Rows) error {
		var line string
		err := rows.Scan(&line)
		lines += line + "\n"
		return err
	}, `SELECT actor || ' ' || summary FROM audit WHERE action = 'directory' ORDER BY id`))
	return lines
}

func (s *site) configurable() *directory.Publisher {
	return get(directory.NewPublisher(s.issuer, s.door, directory.Options{}))(s.t)
}

func faultyFields(err error) (fields string) {
	if fault, ok := errors.AsType[*model.Error](err); ok {
		for _, problem := range fault.Problems {
			fields += problem.Field
		}
	}
	return fields
}

func TestValidate(t *testing.T) {
	type settings = directory.Settings
	for i, c := range []struct {
		field  string
		change func(*settings)
	}{
		{"", func(s *settings) { s.URL, s.BindDN = " LDAPS://[::1]:1636/ ", "svc@corp.example" }},
		{"url", func(s *settings) { s.URL = "ldap.example.org" }},
		{"url", func(s *settings) { s.URL = "ldapi:///" }},
		{"url", func(s *settings) { s.URL = "ldap://me:hunter2@localhost" }},
		{"url", func(s *settings) { s.URL = "ldap://localhost/dc=example" }},
		{"url", func(s *settings) { s.URL = "ldap://localhost:99999" }},
		{"starttls", func(s *settings) { s.URL, s.StartTLS = "ldaps://localhost", true }},
		{"ca", func(s *settings) { s.StartTLS, s.CA = true, "not PEM" }},
		{"bind_dn", func(s *settings) { s.BindDN = "cn=a,b" }},
		{"password", func(s *settings) { s.Password = "" }},
		{"base_dn", func(s *settings) { s.BaseDN = " " }},
		{"certificate_attribute", func(s *settings) { s.CertificateAttribute = "a=*)(b" }},
		{"revocation_attribute", func(s *settings) { s.RevocationAttribute = "x;binary" }},
	} {
		s := settings{URL: "ldap://localhost", BindDN: "cn=a", Password: "hunter2", BaseDN: base}
		c.change(&s)
		if err := s.Validate(); faultyFields(err) != c.field || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("case %d: got %v, want a fault in %q", i, err, c.field)
		}
	}
}

func TestPasswordIsNeverPrinted(t *testing.T) {
	settings := directory.Settings{Password: "hunter2"}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v %q", settings, settings, settings, settings.Password)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "settings", settings, "password", settings.Password)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "settings", settings, "password", settings.Password)
	if strings.Contains(out.String(), "hunter2") {
		t.Error(out.String())
	}
}

func TestSavedPasswordGoesNowhereElse(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{TLS: true}), newSite(t)
	second := slapdtest.Start(t, slapdtest.Options{TLS: true})
	p, saved := s.configurable(), server.Settings()
	saved.StartTLS, saved.CA = true, string(get(os.ReadFile(server.CAFile))(t))
	must(t, p.Configure(t.Context(), "root", saved))
	if shown := s.status(p).Settings; shown.Password != "" || shown.URL != server.URL {
		t.Errorf("the status shows %s, or the password", shown.URL)
	}
	saved.Password = ""
	for name, change := range map[string]func(*directory.Settings){
		"server":  func(s *directory.Settings) { s.URL = second.URL },
		"account": func(s *directory.Settings) { s.BindDN = "cn=other," + base },
		"no TLS":  func(s *directory.Settings) { s.StartTLS, s.CA = false, "" },
		"CA":      func(s *directory.Settings) { s.CA = string(get(os.ReadFile(second.CAFile))(t)) },
	} {
		typed := saved
		change(&typed)
		_, err := p.Check(t.Context(), &typed)
		if faultyFields(err) != "password" || faultyFields(p.Configure(t.Context(), "root", typed)) != "password" {
			t.Errorf("another %s was allowed without the password: %v", name, err)
		}
	}
	saved.CA = strings.ReplaceAll(saved.CA, "\n", "\r\n")
	must(t, p.Configure(t.Context(), "root", saved))
	s.sync(p)
	s.wantCopy(server.Settings())
	if trail := s.trail(); strings.Count(trail, "\n") != 1 {
		t.Errorf("saving the same settings again was recorded: %s", trail)
	}
}

func TestAnotherDirectoryGetsEverything(t *testing.T) {
	first, second, s := slapdtest.Start(t, slapdtest.Options{}), slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.configurable()
	s.hire(named("ann", "bob")...)
	s.run(p)
	for i, server := range []*slapdtest.Server{first, second, first} {
		must(t, p.Configure(t.Context(), "root", server.Settings()))
		s.awaitCopy(p, server.Settings())
		if i == 1 {
			s.dismiss("ann")
			overwrite(t, first, s.dnOf("bob").String(), acAttribute, nil)
		}
	}
	must(t, p.Disconnect(t.Context(), "root"))
	want := fmt.Sprintf("root set the directory to %[1]s, below %[3]s, as %[4]s\nroot changed the directory's URL (from %[1]s to %[2]s)\n"+
		"root changed the directory's URL (from %[2]s to %[1]s)\nroot stopped publishing to %[1]s\n", first.URL, second.URL, base, first.BindDN)
	if trail := s.trail(); trail != want || s.status(p).Settings != nil {
		t.Errorf("the audit trail has\n%swant\n%s", trail, want)
	}
}

func TestFlagsWin(t *testing.T) {
	s := newSite(t)
	saved := directory.Settings{URL: "ldap://127.0.0.1:1", BindDN: "cn=a", Password: "x", BaseDN: base}
	must(t, s.configurable().Configure(t.Context(), "root", saved))
	flags := saved
	flags.BaseDN = "c=tw"
	p := s.publisher(flags)
	if status := s.status(p); !status.Fixed || status.Settings.BaseDN != "c=tw" {
		t.Errorf("status %+v", status)
	}
	for _, err := range []error{p.Configure(t.Context(), "root", saved), p.Disconnect(t.Context(), "root")} {
		if model.FaultOf(err) != model.Refused {
			t.Errorf("got %v", err)
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	s := newSite(t)
	good := slapdtest.Start(t, slapdtest.Options{TLS: true})
	ca := string(get(os.ReadFile(good.CAFile))(t))
	with := func(options slapdtest.Options) directory.Settings { return slapdtest.Start(t, options).Settings() }
	but := func(change func(*directory.Settings)) directory.Settings {
		settings := good.Settings()
		change(&settings)
		return settings
	}
	stopped := slapdtest.Start(t, slapdtest.Options{})
	stopped.Stop()
	silent := get(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer silent.Close()
	plain := with(slapdtest.Options{})
	plain.StartTLS = true
	s.hire(named("ann")...)
	locked := func(dn string) directory.Settings {
		server := slapdtest.Start(t, slapdtest.Options{Access: `access to dn.exact="` + dn + `" by * read` + "\n" + usualAccess})
		server.Add(authorityDN, "objectClass: applicationProcess", "cn: Rolewright")
		server.Add("ou=people,"+base, "objectClass: organizationalUnit", "ou: people")
		server.Add(s.dnOf("ann").String(), "objectClass: account", "uid: ann")
		return server.Settings()
	}

	type settings = directory.Settings
	for _, c := range []struct {
		settings settings
		// verdicts has a letter for each stage: passed, doubtful, failed, or - for untried.
		verdicts, words string
	}{
		{but(func(s *settings) { s.URL, s.CA = good.TLSURL, ca }), "pppppp", "is encrypted"},
		{but(func(s *settings) { s.StartTLS, s.CA = true, ca }), "pppppp", "is encrypted"},
		{good.Settings(), "pdpppp", "not encrypted"},
		{locked("cn=other," + base), "pdpppp", "deleted again"},
		{with(slapdtest.Options{Schema: octetSchema}), "pdpppp", "takes attribute certificates"},
		{with(slapdtest.Options{Suffix: "c=tw"}), "pdpdpp", "are below ou=people,dc=example,dc=org"},
		{with(slapdtest.Options{Access: hiddenCSN}), "pdpppd", "no entryCSN"},
		{stopped.Settings(), "f-----", "nothing is listening"},
		{but(func(s *settings) { s.URL = "ldap://" + silent.Addr().String() }), "f-----", "did not answer in time"},
		{but(func(s *settings) { s.URL = strings.Replace(good.TLSURL, "ldaps", "ldap", 1) }), "f-----", "use ldaps://"},
		{but(func(s *settings) { s.URL = strings.Replace(good.URL, "ldap", "ldaps", 1) }), "pf----", "does not speak TLS"},
		{but(func(s *settings) { s.URL = good.TLSURL }), "pf----", "does not trust"},
		{but(func(s *settings) { s.StartTLS = true }), "pf----", "does not trust"},
		{but(func(s *settings) { s.URL, s.CA = strings.Replace(good.TLSURL, "127.0.0.1", "localhost", 1), ca }), "pf----", "is for 127.0.0.1, not for localhost"},
		{plain, "pf----", "does not offer StartTLS"},
		{but(func(s *settings) { s.Password = "wrong" }), "pdf---", "does not accept this password"},
		{but(func(s *settings) { s.BindDN = "console" }), "pdf---", "full DN"},
		{but(func(s *settings) { s.BaseDN = "c=tw" }), "pdpf--", "the directory serves dc=example,dc=org"},
		{with(slapdtest.Options{Schema: "# none"}), "pdppf-", "schema lacks"},
		{with(slapdtest.Options{Schema: "include " + slapdtest.SchemaDir + "/pmi.schema"}), "pdppf-", "OpenLDAP's own pmi schema"},
		{with(slapdtest.Options{Access: "access to * by * read"}), "pdpppf", "create entries below"},
		{locked(authorityDN), "pdpppf", "change cn=Rolewright,"},
		{locked(s.dnOf("ann").String()), "pdpppf", "change uid=ann,"},
	} {
		options := directory.Options{}
		if strings.Contains(c.words, "in time") {
			options.Timeout = 200 * time.Millisecond
		}
		var verdicts, words string
		for _, finding := range get(get(directory.NewPublisher(s.issuer, s.door, options))(t).Check(t.Context(), &c.settings))(t) {
			verdicts, words = verdicts+string("-pdf"[finding.Verdict]), words+finding.Words+"\n"
		}
		if verdicts != c.verdicts || !strings.Contains(words, c.words) {
			t.Errorf("got %s, want %s and %q in:\n%s", verdicts, c.verdicts, c.words, words)
		}
	}
	if left := ldapsearch(t, good.URL, "-b", base, "1.1"); strings.Count(left, "dn:") != 2 {
		t.Errorf("the tests left entries behind:\n%s", left)
	}

	p := s.publisher(good.Settings())
	s.sync(p)
	if findings := get(p.Check(t.Context(), nil))(t); findings[directory.Write].Verdict != directory.Passed {
		t.Errorf("once published: %+v", findings)
	}
	s.wantCopy(good.Settings())
}
