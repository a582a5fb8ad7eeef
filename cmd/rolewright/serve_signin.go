package main

import (
	"cmp"
	"errors"
	"reflect"
	"strings"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/signin"
	"github.com/rolewright/rolewright/model"
)

// ldapSignInFlags fix sign-in by LDAP. They have nothing to do with publishing.
type ldapSignInFlags struct {
	URL           string   `name:"signin-ldap-url" help:"The directory that checks passwords: ldaps://HOST[:PORT] or ldap://HOST[:PORT]." placeholder:"URL"`
	StartTLS      bool     `name:"signin-ldap-starttls" help:"Encrypt an ldap:// connection."`
	CAFile        string   `name:"signin-ldap-ca-file" help:"PEM certificates to trust in place of the system's." placeholder:"FILE"`
	BindDN        string   `name:"signin-ldap-bind-dn" help:"The account that searches (default: anonymous)." placeholder:"DN"`
	PasswordFile  string   `name:"signin-ldap-password-file" help:"A file that holds that account's password." placeholder:"FILE"`
	BaseDN        string   `name:"signin-ldap-base-dn" help:"The entry below which people are searched for." placeholder:"DN"`
	Groups        []string `name:"signin-ldap-group" sep:"none" help:"Give a console role to the members of a group. Repeat it for more." placeholder:"ROLE=DN"`
	NameAttribute string   `name:"signin-ldap-name-attribute" help:"What people sign in with (default: uid)." placeholder:"NAME"`
	UserFilter    string   `name:"signin-ldap-user-filter" help:"Finds a person; {name} is what they typed." placeholder:"FILTER"`
	GroupFilter   string   `name:"signin-ldap-group-filter" help:"Matches a group that the person is in; {dn} and {name} are theirs." placeholder:"FILTER"`
	IDAttribute   string   `name:"signin-ldap-id-attribute" help:"What stays with a person for life (default: entryUUID or objectGUID)." placeholder:"NAME"`
}

// oidcFlags fix sign-in by OpenID Connect.
type oidcFlags struct {
	Issuer      string   `name:"oidc-issuer" help:"The provider's issuer URL." placeholder:"URL"`
	ClientID    string   `name:"oidc-client-id" help:"What the provider knows the console by." placeholder:"ID"`
	SecretFile  string   `name:"oidc-client-secret-file" help:"A file that holds the client secret (default: a public client)." placeholder:"FILE"`
	Groups      []string `name:"oidc-group" sep:"none" help:"Give a console role to the members of a group. Repeat it for more." placeholder:"ROLE=GROUP"`
	Label       string   `name:"oidc-label" help:"What the sign-in page calls the provider." placeholder:"TEXT"`
	NameClaim   string   `name:"oidc-name-claim" help:"The claim that names the account (default: preferred_username)." placeholder:"CLAIM"`
	GroupsClaim string   `name:"oidc-groups-claim" help:"The claim that lists groups (default: groups)." placeholder:"CLAIM"`
	Scopes      string   `name:"oidc-scopes" help:"Scopes beside openid, with spaces between (default: profile, email, and groups if offered)." placeholder:"SCOPES"`
	CAFile      string   `name:"oidc-ca-file" help:"PEM certificates to trust in place of the system's." placeholder:"FILE"`
}

// settings returns nil if no flag is given.
func (f ldapSignInFlags) settings() (*signin.LDAP, error) {
	const prefix = "--signin-ldap-"
	if f.Groups = given(f.Groups); reflect.ValueOf(f).IsZero() {
		return nil, nil
	}
	password, errPassword := readPasswordFile(flagOf(prefix, "password"), f.PasswordFile)
	ca, errCA := readTextFile(flagOf(prefix, "ca"), f.CAFile)
	groups, errGroups := groupsOf(prefix+"group", f.Groups)
	s := &signin.LDAP{
		URL: f.URL, StartTLS: f.StartTLS, CA: ca, BindDN: f.BindDN, Password: directory.Secret(password), BaseDN: f.BaseDN, Groups: groups,
		NameAttribute: f.NameAttribute, UserFilter: f.UserFilter, GroupFilter: f.GroupFilter, IDAttribute: f.IDAttribute,
	}
	return s, cmp.Or(errPassword, errCA, errGroups, namingFlags(prefix, s.Check()))
}

// settings returns nil if no flag is given.
func (f oidcFlags) settings() (*signin.OIDC, error) {
	const prefix = "--oidc-"
	if f.Groups = given(f.Groups); reflect.ValueOf(f).IsZero() {
		return nil, nil
	}
	secret, errSecret := readPasswordFile(flagOf(prefix, "client_secret"), f.SecretFile)
	ca, errCA := readTextFile(flagOf(prefix, "ca"), f.CAFile)
	groups, errGroups := groupsOf(prefix+"group", f.Groups)
	s := &signin.OIDC{
		Issuer: f.Issuer, ClientID: f.ClientID, ClientSecret: directory.Secret(secret), CA: ca, Groups: groups,
		Label: f.Label, Scopes: f.Scopes, NameClaim: f.NameClaim, GroupsClaim: f.GroupsClaim,
	}
	return s, cmp.Or(errSecret, errCA, errGroups, namingFlags(prefix, s.Check()))
}

// given returns the values of a repeated flag, or nil. An environment variable holds them one a line.
func given(values []string) (lines []string) {
	for line := range strings.Lines(strings.Join(values, "\n")) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

func groupsOf(flag string, pairs []string) (groups signin.Groups, err error) {
	for _, pair := range pairs {
		role, group, _ := strings.Cut(pair, "=")
		list := groups.Of(account.Role(strings.ToLower(strings.TrimSpace(role))))
		if list == nil || group == "" {
			return groups, usageError("%s: %q must be a console role (administrator, officer, helpdesk, auditor or member), then =, then a group", flag, pair)
		}
		*list = append(*list, group)
	}
	return groups, nil
}

// flagOf returns the flag for a field of some settings.
func flagOf(prefix, field string) string {
	if field == "password" || field == "client_secret" || field == "ca" {
		field += "_file"
	} else if strings.HasPrefix(field, "groups.") {
		field = "group"
	}
	return prefix + strings.ReplaceAll(field, "_", "-")
}

// namingFlags puts before each problem with some settings the flag that caused it.
func namingFlags(prefix string, err error) error {
	if invalid, ok := errors.AsType[*model.Error](err); ok {
		for i, problem := range invalid.Problems {
			invalid.Problems[i].Message = flagOf(prefix, problem.Field) + ": " + problem.Message
		}
	}
	return err
}
