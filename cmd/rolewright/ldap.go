package main

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/model"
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
	password, err := readLDAPFile("password", f.PasswordFile)
	if err != nil {
		return nil, err
	}
	if password = strings.Trim(password, "\r\n"); strings.ContainsAny(password, "\r\n") || password != strings.TrimSpace(password) {
		return nil, usageError("%s: %s must hold the password alone, on one line and with no space around it", ldapFlagOf("password"), f.PasswordFile)
	}
	ca, err := readLDAPFile("ca", f.CAFile)
	if err != nil {
		return nil, err
	}
	settings := &directory.Settings{
		URL: f.URL, StartTLS: f.StartTLS, CA: ca, BindDN: f.BindDN, Password: directory.Secret(password), BaseDN: f.BaseDN,
		CertificateAttribute: f.CertificateAttribute, RevocationAttribute: f.RevocationAttribute,
	}
	if invalid, ok := errors.AsType[*model.Error](settings.Validate()); ok {
		for i, problem := range invalid.Problems {
			invalid.Problems[i].Message = ldapFlagOf(problem.Field) + ": " + problem.Message
		}
		return nil, invalid
	}
	return settings, nil
}

// ldapFlagOf returns the flag for a field of directory.Settings.
func ldapFlagOf(field string) string {
	if field == "password" || field == "ca" {
		field += "_file"
	}
	return "--ldap-" + strings.ReplaceAll(field, "_", "-")
}

// readLDAPFile reads a small text file, which may have a byte-order mark or be UTF-16.
func readLDAPFile(field, path string) (string, error) {
	const limit = 1 << 20
	if path == "" {
		return "", nil
	}
	file, err := os.Open(path)
	if err != nil {
		return "", usageError("%s: %v", ldapFlagOf(field), err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), limit+1))
	switch {
	case err != nil:
		return "", usageError("%s: %v", ldapFlagOf(field), err)
	case len(text) > limit:
		return "", usageError("%s: %s is larger than 1 MiB", ldapFlagOf(field), path)
	case strings.TrimSpace(string(text)) == "":
		return "", usageError("%s: %s is empty", ldapFlagOf(field), path)
	case !utf8.Valid(text) || slices.Contains(text, 0):
		return "", usageError("%s: %s is not UTF-8 text, nor UTF-16 with a byte-order mark", ldapFlagOf(field), path)
	}
	return string(text), nil
}
