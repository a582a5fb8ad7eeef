package slapdtest_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/internal/slapdtest"
)

func TestAccountAndDataSurviveARestart(t *testing.T) {
	server := slapdtest.Start(t, slapdtest.Options{Suffix: "c=tw", TLS: true})
	server.Add("o=Clinic,c=tw", "objectClass: organization", "o: Clinic")
	server.Stop()
	if _, err := ldap.DialURL(server.URL); err == nil {
		t.Fatal("a stopped server still answers")
	}
	server.Restart()
	conn, err := ldap.DialURL(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Bind(server.BindDN, server.Password); err != nil {
		t.Fatal(err)
	}
	if got := server.Values("o=Clinic,c=tw", "o"); len(got) != 1 || string(got[0]) != "Clinic" {
		t.Fatalf("o = %q", got)
	}
}
