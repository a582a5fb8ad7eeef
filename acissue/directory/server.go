package directory

import (
	"cmp"
	"context"
	"iter"
	"log/slog"
	"net"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/directory/internal/ldapserver"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// Server is the embedded directory: anonymous and read-only. It keeps no copy
// of anything, so it cannot lag behind the issuer.
type Server struct {
	issuer   *acissue.Issuer
	door     *admin.Door
	log      *slog.Logger
	skeleton skeletonCache
}

// NewServer does no I/O. The logger may be nil.
func NewServer(issuer *acissue.Issuer, door *admin.Door, logger *slog.Logger) *Server {
	return &Server{issuer: issuer, door: door, log: cmp.Or(logger, slog.New(slog.DiscardHandler))}
}

// Serve answers on the listener until ctx ends, and then closes it and returns nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := ldapserver.Server{View: s.view, Limits: ldapserver.DefaultLimits, Log: s.log}
	return server.Serve(ctx, listener)
}

// view is the tree as one search sees it: an entry for each user in one
// snapshot, and the skeleton around them.
type view struct {
	*Server
	snapshot *rbac.Snapshot
	layout   layout
	// bones is fetched on first need, which a look-up of one user never has.
	bones *skeleton
}

func (s *Server) view() ldapserver.View {
	snapshot := s.door.Snapshot()
	return &view{Server: s, snapshot: snapshot, layout: layoutOf(snapshot.Catalog().BaseDN())}
}

func (v *view) loadBones(ctx context.Context) (err error) {
	if v.bones == nil {
		v.bones, err = v.skeleton.get(ctx, v)
	}
	return err
}

// homes puts an authority outside the base at its own DN, which its
// certificates point at, and also where a publisher would put it.
func (v *view) homes(authority model.DN) []model.DN {
	return slices.CompactFunc([]model.DN{respelled(authority), v.layout.authorityEntry(authority)}, model.DN.Equal)
}

// Entry implements ldapserver.View.
func (v *view) Entry(ctx context.Context, dn model.DN) (*ldapserver.Entry, error) {
	user := userAt(v.snapshot, dn)
	if user != nil && !dn.Equal(v.snapshot.Catalog().IssuerDN()) && !dn.Equal(v.layout.standIn) {
		return v.entry(v.snapshot.Catalog().UserDN(user), subject{user: user}), nil
	}
	if err := v.loadBones(ctx); err != nil {
		return nil, err
	}
	if dn.IsZero() {
		return v.rootDSE(), nil
	}
	if bone, ok := v.bones.byKey[dn.Key()]; ok {
		return v.entry(bone.dn, subject{user: user, authority: bone.authority}), nil
	}
	if user != nil {
		return v.entry(dn, subject{user: user}), nil
	}
	return nil, nil
}

// Below implements ldapserver.View. Parents come before their children.
func (v *view) Below(ctx context.Context, base model.DN, deep bool, filter *ldapserver.Filter) iter.Seq2[*ldapserver.Entry, error] {
	inScope := func(dn model.DN) bool {
		depth, below := namekey.Layer(dn.Key(), base.Key())
		return below && (depth == 1 || deep && depth > 1)
	}
	return func(yield func(*ldapserver.Entry, error) bool) {
		if err := v.loadBones(ctx); err != nil {
			yield(nil, err)
			return
		}
		for _, bone := range v.bones.ordered {
			if inScope(bone.dn) && !yield(v.Entry(ctx, bone.dn)) {
				return
			}
		}
		// Only a parent of users is worth a pass over them all.
		if !slices.ContainsFunc(v.bones.people, func(parent model.DN) bool { return parent.Equal(base) || deep && parent.Within(base) }) {
			return
		}
		for user := range v.candidates(filter) {
			dn := v.snapshot.Catalog().UserDN(user)
			if _, done := v.bones.byKey[dn.Key()]; !done && inScope(dn) && !yield(v.entry(dn, subject{user: user}), nil) {
				return
			}
		}
	}
}

// candidates returns the users whom the filter may accept.
func (v *view) candidates(filter *ldapserver.Filter) iter.Seq[*model.User] {
	uids, narrowed := filter.Requires("uid")
	if !narrowed {
		return v.snapshot.Users()
	}
	var users []*model.User
	for _, uid := range uids {
		found := []*model.User{v.snapshot.User(uid)}
		for _, key := range v.skeleton.alsoNamed(uid) {
			user, _ := v.snapshot.Get(key).(*model.User)
			found = append(found, user)
		}
		for _, user := range found {
			if user != nil && !slices.Contains(users, user) {
				users = append(users, user)
			}
		}
	}
	return slices.Values(users)
}

func (v *view) entry(dn model.DN, s subject) *ldapserver.Entry {
	shape := attributes(shapeOf(dn, s))
	certificates := func(ctx context.Context) ([]string, error) {
		current, err := v.layout.certificatesAt(ctx, v.issuer, dn)
		return contentsOf(current).certificates, err
	}
	var lists func(context.Context) ([]string, error)
	_, isRole := v.layout.roleAt(dn)
	switch {
	case s.authority:
		shape.add("objectClass", holderClass, authorityClass)
		certificates, lists = v.authorityLoaders(dn)
	case s.user != nil || isRole:
		shape.add("objectClass", holderClass)
	default:
		certificates = nil
	}
	entry := &ldapserver.Entry{DN: dn}
	for _, attribute := range shape {
		entry.Attributes = append(entry.Attributes, ldapserver.Attribute{Name: attribute.Type, Values: attribute.Vals})
	}
	entry.Attributes = append(entry.Attributes,
		ldapserver.Attribute{Name: certificateAttribute, OID: certificateOID, Binary: true, Load: certificates},
		ldapserver.Attribute{Name: revocationAttribute, OID: revocationOID, Binary: true, Load: lists},
		ldapserver.Attribute{Name: "entryDN", Operational: true, Values: []string{dn.String()}})
	return entry
}

// authorityLoaders share one reading, so that the policy and the lists belong together.
func (v *view) authorityLoaders(dn model.DN) (certificates, lists func(context.Context) ([]string, error)) {
	var r *release
	load := func(ctx context.Context) (c contents, err error) {
		if r == nil {
			if r, err = readRelease(ctx, v.issuer, v.layout, v.homes); err != nil {
				return c, err
			}
		}
		if entry := r.entry(dn); entry != nil {
			c = entry.contents
		}
		return c, nil
	}
	certificates = func(ctx context.Context) ([]string, error) {
		c, err := load(ctx)
		return c.certificates, err
	}
	lists = func(ctx context.Context) ([]string, error) {
		c, err := load(ctx)
		return c.lists, err
	}
	return certificates, lists
}

func (v *view) rootDSE() *ldapserver.Entry {
	operational := func(name string, values ...string) ldapserver.Attribute {
		return ldapserver.Attribute{Name: name, Values: values, Operational: true}
	}
	return &ldapserver.Entry{Attributes: []ldapserver.Attribute{
		{Name: "objectClass", Values: []string{"top"}},
		operational("namingContexts", v.bones.suffixes...),
		operational("supportedLDAPVersion", "3"),
		operational("supportedControl", ldap.ControlTypePaging),
		operational("supportedExtension", ldap.ControlTypeWhoAmI),
		operational("supportedFeatures", "1.3.6.1.4.1.4203.1.5.1"), // + asks for all operational attributes
		operational("vendorName", "Rolewright"),
	}}
}
