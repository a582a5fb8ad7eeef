// Package signin lets people into the console whom a directory or an OpenID
// Connect provider vouches for, with the console role that their groups give.
package signin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/securecookie"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

// DefaultTimeout is how long a directory or a provider may take over one sign-in.
const DefaultTimeout = 10 * time.Second

// ErrUnavailable means that nothing could be learned either way. The log says why.
var ErrUnavailable = errors.New("the service that checks sign-ins cannot be used at the moment; try again later, or tell an administrator")

// Settings are the methods that are on.
type Settings struct {
	LDAP *LDAP
	OIDC *OIDC
}

// Options are all optional.
type Options struct {
	// Fixed comes from flags, has been checked, and wins over what is saved.
	Fixed   Settings
	Logger  *slog.Logger
	Timeout time.Duration
}

// Methods signs people in by whichever methods are on.
type Methods struct {
	door     *admin.Door
	accounts *account.Registry
	options  Options

	// mapping keeps a sign-in that is under way from undoing a change to the groups.
	mapping sync.RWMutex
	// binds bounds the connections that strangers can make the console open.
	binds     chan struct{}
	providers providerCache
	seal      *securecookie.SecureCookie
	spent     spentStates
}

// New returns the methods of a data folder.
func New(door *admin.Door, accounts *account.Registry, options Options) *Methods {
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	if options.Timeout == 0 {
		options.Timeout = DefaultTimeout
	}
	keys := make([]byte, 64) // a restart only ends the sign-ins that are half done
	rand.Read(keys)
	seal := securecookie.New(keys[:32], keys[32:]).SetSerializer(securecookie.JSONEncoder{})
	return &Methods{door: door, accounts: accounts, options: options, binds: make(chan struct{}, 16), seal: seal}
}

// Password checks a name and a password: here if the name is that of a local
// account or LDAP is off, and otherwise with the directory, which so never sees a local password.
func (m *Methods) Password(ctx context.Context, name, password, address string) (account.Account, error) {
	settings, err := m.Settings(ctx)
	if err != nil {
		return account.Account{}, err
	}
	known, err := m.accounts.Named(ctx, name)
	if err != nil && model.FaultOf(err) != model.NotFound {
		return account.Account{}, err
	} else if settings.LDAP == nil || known.Method == account.Local {
		return m.accounts.Authenticate(ctx, name, password, address)
	}
	// A directory ignores extra spaces, so they must not buy more guesses.
	name = strings.Join(strings.Fields(name), " ")
	var found person
	err = m.accounts.Attempt(ctx, account.LDAP, name, address, func() (err error) {
		found, err = m.bind(ctx, settings.LDAP, name, password)
		return err
	})
	if err != nil {
		return account.Account{}, err
	}
	return m.admit(ctx, account.LDAP, found, address)
}

// person is what a directory or a provider says of someone.
type person struct {
	id, name, dn string
	groups       []string
}

func (s Settings) roleOf(method account.Method, id string, groups []string) account.Role {
	switch {
	case method == account.LDAP && s.LDAP != nil:
		return s.LDAP.Groups.roleOf(groups, sameDN)
	case method == account.OIDC && s.OIDC != nil && strings.HasPrefix(id, s.OIDC.Issuer+" "):
		return s.OIDC.Groups.roleOf(groups, sameText)
	}
	return ""
}

func (m *Methods) admit(ctx context.Context, method account.Method, p person, address string) (account.Account, error) {
	m.mapping.RLock()
	defer m.mapping.RUnlock()
	settings, err := m.Settings(ctx)
	if err != nil {
		return account.Account{}, err
	}
	who := account.Identity{Method: method, ID: p.id, Name: p.name, Groups: p.groups, Role: settings.roleOf(method, p.id, p.groups)}
	if user := m.userOf(p); user != nil {
		who.User = user.Key
	}
	return m.accounts.Admit(ctx, who, address)
}

// userOf finds a person in the model: by DN, or else by id.
func (m *Methods) userOf(p person) *model.User {
	snapshot := m.door.Snapshot()
	if user := snapshot.User(p.dn); p.dn != "" && user != nil {
		return user
	} else if user := snapshot.User(p.name); user != nil && model.FoldName(user.ID) == model.FoldName(p.name) {
		return user
	}
	return nil
}

// unavailable logs why a method failed, which is not for strangers to read.
func (m *Methods) unavailable(method account.Method, cause error) error {
	m.options.Logger.Warn("a sign-in could not be checked", "method", method, "error", cause)
	return ErrUnavailable
}

// Finding is one result of testing a method.
type Finding struct {
	OK   bool
	Text string
}

type findings []Finding

func (f *findings) add(ok bool, format string, args ...any) {
	*f = append(*f, Finding{ok, fmt.Sprintf(format, args...)})
}
