package signin

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/internal/account"
)

var (
	errNobody    = errors.New("the search finds nobody of that name")
	errAmbiguous = errors.New("the search finds more than one entry of that name, so none may sign in")
)

// connection is bound as the account that searches. It follows no referral.
type connection struct {
	*LDAP
	conn *ldap.Conn
}

// connect lets use work on a connection, all within the time allowed.
func (m *Methods) connect(ctx context.Context, s *LDAP, use func(connection) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, m.options.Timeout)
	defer cancel()
	defer func() {
		// By the clock, since the library's own timer may fire before the context's.
		if deadline, _ := ctx.Deadline(); err != nil && !time.Now().Before(deadline) {
			err = fmt.Errorf("no answer from %s within %v", s.URL, m.options.Timeout)
		}
	}()
	select {
	case m.binds <- struct{}{}:
		defer func() { <-m.binds }()
	case <-ctx.Done():
		return ctx.Err()
	}
	u, err := url.Parse(s.URL)
	if err != nil {
		return err
	}
	ldaps := u.Scheme == "ldaps"
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), map[bool]string{false: "389", true: "636"}[ldaps])))
	if err != nil {
		return fmt.Errorf("cannot reach %s: %w", s.URL, err)
	}
	context.AfterFunc(ctx, func() { socket.Close() }) // which ends any exchange that is waiting
	transport := socket
	if ldaps {
		encrypted := tls.Client(socket, tlsConfig(u.Hostname(), s.CA))
		if transport, err = encrypted, encrypted.Handshake(); err != nil {
			return fmt.Errorf("the connection cannot be encrypted: %w", err)
		}
	}
	c := connection{s, ldap.NewConn(transport, ldaps)}
	c.conn.SetTimeout(m.options.Timeout)
	c.conn.Start()
	defer c.conn.Close()
	if s.StartTLS {
		if err := c.conn.StartTLS(tlsConfig(u.Hostname(), s.CA)); err != nil {
			return fmt.Errorf("the connection cannot be encrypted: %w", err)
		}
	}
	if err := c.bindSearcher(); err != nil {
		return err
	}
	return use(c)
}

func (c connection) bindSearcher() error {
	if c.BindDN == "" {
		return nil
	} else if err := c.conn.Bind(c.BindDN, string(c.Password)); err != nil {
		return fmt.Errorf("the directory does not accept %s with its password: %w", c.BindDN, err)
	}
	return nil
}

// bind searches for a person, checks their password, and reads their groups.
func (m *Methods) bind(ctx context.Context, s *LDAP, name, password string) (found person, err error) {
	// A directory takes an empty password for an anonymous bind, and says yes. Some stop reading at a NUL.
	if password == "" || strings.ContainsRune(password, 0) || name == "" || !isLine(name) || utf8.RuneCountInString(password) > account.MaxPasswordLength {
		return found, account.ErrCredentials
	}
	err = m.connect(ctx, s, func(c connection) (err error) {
		if found, err = c.find(name); err != nil {
			return err
		}
		// Directories differ in how they say that an account is locked or inactive.
		err = c.conn.Bind(found.dn, password)
		if ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
			ldap.LDAPResultConstraintViolation, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultInsufficientAccessRights) {
			return account.ErrCredentials
		} else if err != nil {
			return err
		} else if err := c.bindSearcher(); err != nil {
			return err
		}
		found.groups, err = c.groupsOf(found)
		return err
	})
	switch {
	case err == nil:
		return found, nil
	case errors.Is(err, errAmbiguous):
		m.options.Logger.Warn("a sign-in was refused", "method", account.LDAP, "error", err)
	case !errors.Is(err, errNobody) && !errors.Is(err, account.ErrCredentials):
		return person{}, m.unavailable(account.LDAP, err)
	}
	return person{}, account.ErrCredentials
}

// fill puts values into a filter in one pass, so that none is read as a place for another.
func fill(filter, name, dn string) string {
	return strings.NewReplacer("{name}", ldap.EscapeFilter(name), "{dn}", ldap.EscapeFilter(dn)).Replace(filter)
}

func (c connection) find(name string) (person, error) {
	nameAttribute, idAttributes := cmp.Or(c.NameAttribute, DefaultNameAttribute), []string{"entryUUID", "objectGUID"}
	if c.IDAttribute != "" {
		idAttributes = []string{c.IDAttribute}
	}
	result, err := c.conn.Search(&ldap.SearchRequest{
		BaseDN: c.BaseDN, Scope: ldap.ScopeWholeSubtree, SizeLimit: 2,
		Filter: fill(cmp.Or(c.UserFilter, "("+nameAttribute+"={name})"), name, ""), Attributes: append(idAttributes, nameAttribute),
	})
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || err == nil && len(result.Entries) > 1:
		return person{}, errAmbiguous
	case err != nil:
		return person{}, fmt.Errorf("searching below %s: %w", c.BaseDN, err)
	case len(result.Entries) == 0 || result.Entries[0].DN == "":
		return person{}, errNobody
	}
	entry := result.Entries[0]
	found := person{dn: entry.DN}
	// The least of several names, so that what was typed cannot choose between sets of groups.
	if names := entry.GetEqualFoldAttributeValues(nameAttribute); len(names) > 0 {
		found.name = slices.Min(names)
	} else {
		return person{}, fmt.Errorf("the entry %s shows no %s to name the account by", entry.DN, nameAttribute)
	}
	for _, attribute := range idAttributes {
		if id := entry.GetEqualFoldRawAttributeValue(attribute); len(id) > 0 {
			found.id = hex.EncodeToString(id)
			return found, nil
		}
	}
	return person{}, fmt.Errorf("the entry %s shows no %s to know the person by", entry.DN, strings.Join(idAttributes, " or "))
}

// matches reports whether there is an entry of a DN that passes a filter.
func (c connection) matches(dn, filter string) (bool, error) {
	result, err := c.conn.Search(&ldap.SearchRequest{BaseDN: dn, Filter: filter, Attributes: []string{"1.1"}})
	if ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("reading %s: %w", dn, err)
	}
	return len(result.Entries) > 0, nil
}

// groupsOf asks each mapped group, so that no limit on a search's size can hide one.
func (c connection) groupsOf(p person) (held []string, err error) {
	filter := fill(cmp.Or(c.GroupFilter, DefaultGroupFilter), p.name, p.dn)
	for _, group := range c.Groups.all() {
		if member, err := c.matches(group, filter); err != nil {
			return nil, err
		} else if member {
			held = append(held, group)
		}
	}
	return held, nil
}

// TestLDAP tries settings without saving them or, given nil, those in force.
// With a name it also says what that person would get. It needs no password of theirs.
func (m *Methods) TestLDAP(ctx context.Context, s *LDAP, name string) ([]Finding, error) {
	current, err := m.Settings(ctx)
	if s == nil {
		s = current.LDAP
	} else if err == nil {
		err = m.completeLDAP(ctx, s)
	}
	if err != nil || s == nil {
		return nil, cmp.Or(err, errOff(account.LDAP))
	}
	var found findings
	err = m.connect(ctx, s, func(c connection) error {
		found.add(true, "connected to %s as %s", s.URL, cmp.Or(s.BindDN, "an anonymous reader"))
		for _, dn := range append([]string{s.BaseDN}, s.Groups.all()...) {
			there, err := c.matches(dn, "(objectClass=*)")
			if err != nil {
				return err
			}
			found.add(there, "%s %s", map[bool]string{true: "found", false: "cannot find or read"}[there], dn)
		}
		if name = strings.TrimSpace(name); name == "" {
			return nil
		}
		return m.testPerson(c, name, &found)
	})
	if err != nil {
		found.add(false, "%v", err)
	}
	return found, nil
}

func (m *Methods) testPerson(c connection, name string, found *findings) error {
	p, err := c.find(name)
	if err == nil {
		p.groups, err = c.groupsOf(p)
	}
	if err != nil {
		return err
	}
	if role := c.Groups.roleOf(p.groups, sameDN); role == "" {
		found.add(false, "the entry %s is in no mapped group, and could not sign in", p.dn)
	} else {
		found.add(true, "the entry %s would sign in as %q with the role %s", p.dn, p.name, role)
	}
	return nil
}
