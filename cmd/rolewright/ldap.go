package main

import (
	"cmp"
	"io"

	"github.com/rolewright/rolewright/acissue/directory"
)

type ldapCommand struct {
	Schema ldapSchemaCommand `cmd:"" help:"Print the OpenLDAP schema that publishing needs."`
}

type ldapSchemaCommand struct {
	Format string `help:"conf, to include in slapd.conf, or ldif, to add to cn=config." enum:"conf,ldif" default:"conf"`
}

func (c *ldapSchemaCommand) Run(a *app) error {
	schema := directory.SchemaConf()
	if c.Format == "ldif" {
		schema = directory.SchemaLDIF()
	}
	_, err := io.WriteString(a.stdout, schema)
	return err
}

// ldapFlags names a directory to publish to.
type ldapFlags struct {
	URL                  string `name:"ldap-url" help:"The directory to publish to: ldap://HOST[:PORT] or ldaps://HOST[:PORT]." placeholder:"URL"`
	BindDN               string `name:"ldap-bind-dn" help:"The account that writes to it." placeholder:"DN"`
	PasswordFile         string `name:"ldap-password-file" help:"A file that holds the account's password." placeholder:"FILE"`
	BaseDN               string `name:"ldap-base-dn" help:"The entry below which everything is published." placeholder:"DN"`
	StartTLS             bool   `name:"ldap-starttls" help:"Encrypt an ldap:// connection."`
	CAFile               string `name:"ldap-ca-file" help:"PEM certificates to trust in place of the system's." placeholder:"FILE"`
	CertificateAttribute string `name:"ldap-certificate-attribute" help:"A name in place of attributeCertificateAttribute." placeholder:"NAME"`
	RevocationAttribute  string `name:"ldap-revocation-attribute" help:"A name in place of attributeCertificateRevocationList." placeholder:"NAME"`
}

// settings returns nil if no flag is given.
func (f *ldapFlags) settings() (*directory.Settings, error) {
	if *f == (ldapFlags{}) {
		return nil, nil
	}
	const prefix = "--ldap-"
	password, errPassword := readPasswordFile(flagOf(prefix, "password"), f.PasswordFile)
	ca, errCA := readTextFile(flagOf(prefix, "ca"), f.CAFile)
	settings := &directory.Settings{
		URL: f.URL, StartTLS: f.StartTLS, CA: ca, BindDN: f.BindDN, Password: directory.Secret(password), BaseDN: f.BaseDN,
		CertificateAttribute: f.CertificateAttribute, RevocationAttribute: f.RevocationAttribute,
	}
	if err := cmp.Or(errPassword, errCA, namingFlags(prefix, settings.Validate())); err != nil {
		return nil, err
	}
	return settings, nil
}
