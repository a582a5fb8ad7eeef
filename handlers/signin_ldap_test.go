package handlers_test

import (
	"net"
	"net/url"
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
)

const (
	staffBase     = ",dc=example,dc=org"
	staffPassword = "grüne Äpfel"
	janeDN        = `uid=Doe\, Jane (EXT)` + staffBase
)

// staffDirectory is a console that signs in by a real slapd, with a local administrator.
type staffDirectory struct {
	*consoletest.Console
	t     *testing.T
	slapd *slapdtest.Server
	admin *consoletest.Client
	form  url.Values
}

func startStaffDirectory(t *testing.T) *staffDirectory {
	d := &staffDirectory{t: t, slapd: slapdtest.Start(t, slapdtest.Options{TLS: true}), Console: consoletest.New(t)}
	for dn, uid := range map[string]string{
		"uid=ada" + staffBase: "ada", "uid=out" + staffBase: "out", janeDN: "Doe, Jane (EXT)", "uid=administrator" + staffBase: "administrator",
		"cn=twin 1" + staffBase: "twin", "cn=twin 2" + staffBase: "twin",
	} {
		d.addPerson(dn, uid)
	}
	d.slapd.Add("cn=admins"+staffBase, "objectClass: groupOfNames", "cn: admins", "member: uid=ada"+staffBase, "member: cn=nobody")
	d.slapd.Add("cn=R&D"+staffBase, "objectClass: groupOfUniqueNames", "cn: R&D", "uniqueMember: "+janeDN, "uniqueMember: uid=ada"+staffBase,
		"uniqueMember: uid=administrator"+staffBase, "uniqueMember: cn=twin 1"+staffBase, "uniqueMember: cn=twin 2"+staffBase)
	d.admin = d.As(account.Administrator)
	d.form = url.Values{
		"url": {d.slapd.URL}, "bind_dn": {d.slapd.BindDN}, "password": {d.slapd.Password}, "base_dn": {d.slapd.Suffix},
		"groups.administrator": {"CN=Admins" + staffBase}, "groups.auditor": {"cn=R&D" + staffBase + "\r\n"},
	}
	d.save().Want(200, "Sign-in by LDAP is on")
	return d
}

func (d *staffDirectory) addPerson(dn, uid string) {
	attributes := []string{"objectClass: inetOrgPerson", "uid: " + uid, "sn: x", "mail: " + regexp.MustCompile(`\W`).ReplaceAllString(uid, "") + "@example.org", "userPassword: " + staffPassword}
	if uid != "twin" {
		attributes = append(attributes, "cn: x")
	}
	d.slapd.Add(dn, attributes...)
}

func (d *staffDirectory) save(pairs ...string) *consoletest.Response {
	for i := 0; i < len(pairs); i += 2 {
		d.form.Set(pairs[i], pairs[i+1])
	}
	return d.admin.PostForm("/sign-in-methods/ldap", d.form)
}

func (d *staffDirectory) signIn(name, password string) (*consoletest.Client, *consoletest.Response) {
	browser := d.Anonymous()
	return browser, browser.Post("/login", "username", name, "password", password, "next", "/account")
}

func (d *staffDirectory) try(name, password string) *consoletest.Response {
	_, answer := d.signIn(name, password)
	return answer
}

func (d *staffDirectory) setMembers(group, attribute string, members ...string) {
	change := ldap.NewModifyRequest(group+staffBase, nil)
	change.Replace(attribute, members)
	if err := d.slapd.Admin().Modify(change); err != nil {
		d.t.Fatal(err)
	}
}

func tokenMadeBy(browser *consoletest.Client, name, scope string) string {
	return regexp.MustCompile(`rwt_\w+`).FindString(browser.Post("/tokens/new", "name", name, "scope", scope).Want(200).Body)
}

func TestSignInByLDAP(t *testing.T) {
	d := startStaffDirectory(t)
	d.Add(&model.User{ID: "ada"}, &model.User{ID: "e1042", DN: janeDN})
	d.try(" ADA ", staffPassword).Want(200, "Name ada", "Console role Administrator", "User ada", "Signs in by LDAP").WantNot("Change password")
	d.try("Doe, Jane (EXT)", staffPassword).Want(200, "Console role Auditor", "User e1042")
	d.try("out", staffPassword).Want(403, "no group")
	for _, wrong := range [][2]string{
		{"ada", ""}, {"ada", "\n"}, {"ada", "\x00"}, {"ada", "wrong"}, {"", ""}, {"", staffPassword}, {"a*", staffPassword}, {"*", staffPassword},
		{"ada)(uid=ada", staffPassword}, {`\61da`, staffPassword}, {"ada\x00", staffPassword}, {"twin", staffPassword}, {"administrator", staffPassword},
	} {
		d.try(wrong[0], wrong[1]).Want(401, "name or password is wrong")
	}
	d.try("ada", "wrong again").Want(401)
	d.try("Ada  ", staffPassword).Want(429)
	wantInTrail(t, d.Console, "sign-in failure", `as "ada" from 127.0.0.1`, `as "out" from 127.0.0.1: none of their LDAP groups`)
	wantInTrail(t, d.Console, "sign-in", "ada signed in from 127.0.0.1 by LDAP")

	// Found by another attribute, a namesake of the local administrator gets an account of their own.
	d.save("user_filter", "(|(uid={name})(mail={name}))").Want(200)
	d.try("administrator@example.org", staffPassword).Want(200, "Name administrator (LDAP)", "Console role Auditor")
	d.try("administrator", consoletest.Password).Want(200, "Console role Administrator")

	d.slapd.Stop()
	d.try("Doe, Jane (EXT)", staffPassword).Want(503, "cannot be used").WantNot(d.slapd.URL)
	d.try("administrator", consoletest.Password).Want(200)
}

func TestAnLDAPAccountFollowsItsGroupsAndItsEntry(t *testing.T) {
	d := startStaffDirectory(t)
	ada, _ := d.signIn("ada", staffPassword)
	program, path := d.Bearer(tokenMadeBy(ada, "sync", "admin")), accountPath(t, d.Console, "ada")
	d.admin.Post(accountPath(t, d.Console, "administrator")+"/delete").Want(409, "last administrator")
	d.admin.Post(path, "role", "officer").Want(409, "comes from its LDAP groups")
	d.admin.Post(path+"/password", "password", consoletest.Password).Want(409, "no password here")
	ada.Post("/account/password", "password", consoletest.Password).Want(409)

	d.admin.Post(path, "role", "administrator", "disabled", "on").Want(200)
	d.try("ada", staffPassword).Want(403, "disabled")
	d.admin.Post(path, "role", "administrator").Want(200)
	ada, _ = d.signIn("ada", staffPassword)

	d.setMembers("cn=admins", "member", "cn=nobody")
	d.try("ada", staffPassword).Want(200, "Console role Auditor")
	ada.Get("/accounts/new").Want(403)
	program.Get("/api/v1/accounts").Want(200)

	d.setMembers("cn=R&D", "uniqueMember", janeDN)
	d.try("ada", staffPassword).Want(403, "no group")
	wantSignedOut(t, ada)
	d.admin.Get("/accounts").Want(200, "ada No mapped group")

	// Renamed, she is the same account, without her token; a newcomer under her old name is another.
	if err := d.slapd.Admin().ModifyDN(ldap.NewModifyDNRequest("uid=ada"+staffBase, "uid=lovelace", true, "")); err != nil {
		t.Fatal(err)
	}
	d.addPerson("uid=ada"+staffBase, "ada")
	d.setMembers("cn=R&D", "uniqueMember", "uid=lovelace"+staffBase, "uid=ada"+staffBase)
	d.try("lovelace", staffPassword).Want(200, "Name ada Console role")
	d.try("ada", staffPassword).Want(200, "Name ada (LDAP)")
	program.Get("/api/v1/accounts").Want(401)
}

func TestLDAPSettings(t *testing.T) {
	d := startStaffDirectory(t)
	jane, _ := d.signIn("Doe, Jane (EXT)", staffPassword)
	program := d.Bearer(tokenMadeBy(jane, "report", "read"))
	for _, page := range []string{"/sign-in-methods", "/sign-in-methods/ldap", "/audit"} {
		d.admin.Get(page).Want(200, d.slapd.URL).WantNot(d.slapd.Password)
	}
	program.Get("/api/v1/sign-in-methods").Want(200, d.slapd.BindDN).WantNot(d.slapd.Password, "hidden")

	d.form.Set("try", "ada")
	d.form.Set("groups.member", "cn=typo"+staffBase)
	d.form.Del("password")
	d.admin.PostForm("/sign-in-methods/ldap/test", d.form).Want(200, "Passed: Connected", "Failed: Cannot find or read cn=typo", "with the role administrator")
	d.save("url", d.slapd.TLSURL).Want(400, "password is required") // the stored one goes to no other address
	d.save("password", d.slapd.Password, "url", "ldap://ldap.example.org", "groups.member", "staff", "user_filter", "(uid=x)").
		Want(400, "unencrypted", "whole DN", "must hold {name}").WantNot(d.slapd.Password)

	ca, err := os.ReadFile(d.slapd.CAFile)
	if err != nil {
		t.Fatal(err)
	}
	for address, startTLS := range map[string]string{d.slapd.TLSURL: "", d.slapd.URL: "on"} {
		d.save("url", address, "starttls", startTLS, "ca", "", "groups.member", "", "user_filter", "").Want(200)
		d.try("ada", staffPassword).Want(503)
		d.admin.PostForm("/sign-in-methods/ldap/test", d.form).Want(200, "cannot be encrypted")
		d.save("ca", string(ca)).Want(200)
		d.try("ada", staffPassword).Want(200)
	}

	jane.Get("/account").Want(200, "Auditor")
	d.save("groups.auditor", "", "groups.officer", "cn=R&D"+staffBase, "bind_dn", "", "password", "").Want(200)
	wantSignedOut(t, jane)
	program.Get("/api/v1/tokens").Want(401)
	d.try("Doe, Jane (EXT)", staffPassword).Want(200, "Security officer")
	program.Get("/api/v1/tokens").Want(200)
	d.admin.Post("/sign-in-methods/ldap/delete").Want(200, "LDAP is off")
	program.Get("/api/v1/tokens").Want(401)
	d.try("ada", staffPassword).Want(401)
}

func TestASilentDirectoryTimesOutAndFlagsWin(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	for _, fixed := range []signin.LDAP{{URL: "ldap://"}, {URL: "ldaps://"}, {URL: "ldap://", StartTLS: true}} {
		fixed.URL, fixed.BaseDN = fixed.URL+silent.Addr().String(), "dc=example"
		c := consoletest.New(t, func(config *handlers.Config) {
			config.Methods = signin.New(config.Door, config.Accounts, signin.Options{
				Fixed: signin.Settings{LDAP: &fixed}, Logger: config.Logger, Timeout: 100 * time.Millisecond,
			})
		})
		c.Anonymous().Post("/login", "username", "ada", "password", staffPassword).Want(503)
		c.Anonymous().Post("/login", "username", "ada", "password", "").Want(401) // the directory is not even asked
		admin := c.As(account.Administrator)
		admin.Post("/sign-in-methods/ldap/test").Want(200, "Set by flags", "No answer from")
		admin.Post("/sign-in-methods/ldap", "url", fixed.URL, "base_dn", "dc=other", "groups.member", "cn=x").Want(409, "flags")
		admin.Post("/sign-in-methods/ldap/delete").Want(409, "flags")
	}
}
