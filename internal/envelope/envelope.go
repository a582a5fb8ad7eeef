// Package envelope is the XML in which certificates carry what the standard
// attributes cannot say. Its names are the keys of the model file.
package envelope

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
)

// Namespace marks a document as one of ours, and says which version it is.
const Namespace = "urn:rolewright:privileges:1"

// Document is the content of one envelope.
type Document interface{ root() string }

// Assignment is a role that is held on a schedule.
type Assignment struct {
	// Role is the role's URI.
	Role     string `json:"role"`
	Schedule string `json:"schedule"`
}

// Specification holds the grants to one role alone, which leave out the role.
type Specification struct {
	Permissions []*model.Permission `json:"permissions"`
	Grants      []*model.Grant      `json:"grants"`
}

// Policy holds all that a decision needs apart from the roles' own certificates.
type Policy struct {
	// Number only grows.
	Number         int64                  `json:"number"`
	Policy         *model.Policy          `json:"policy"`
	Authorities    []*model.Authority     `json:"authorities"`
	SubjectDomains []*model.SubjectDomain `json:"subject_domains"`
	TargetDomains  []*model.TargetDomain  `json:"target_domains"`
	RoleTypes      []*model.RoleType      `json:"role_types"`
	Roles          []Role                 `json:"roles"`
	Schedules      []*model.Schedule      `json:"schedules"`
	Actions        []*model.Action        `json:"actions"`
	// Grants are the public ones and those that need several roles.
	Permissions  []*model.Permission  `json:"permissions"`
	Grants       []*model.Grant       `json:"grants"`
	IssuingRules []*model.IssuingRule `json:"issuing_rules"`
	Constraints  []*model.Constraint  `json:"constraints"`
	// Unpublished names the stored attributes that conditions read and no
	// certificate carries, as Reads writes them. Such a condition must deny.
	Unpublished []string `json:"unpublished"`
}

// Role ties a role to its name in certificates and to its own certificate, if it has one.
type Role struct {
	Name   string `json:"name"`
	Type   string `json:"type"`
	URI    string `json:"uri"`
	Serial string `json:"serial"`
}

func (*Assignment) root() string    { return "assignment" }
func (*Specification) root() string { return "specification" }
func (*Policy) root() string        { return "model" }

const (
	ownURN    = "urn:rolewright:"
	roleURN   = ownURN + "role:"
	domainURN = ownURN + "domain:"
)

// RoleURI returns a role's name in certificates. A role whose type is the
// standard attribute goes by its own name, if that is a URI and no other role's.
func RoleURI(c *model.Catalog, role *model.Role) string {
	roleType := model.Lookup[*model.RoleType](c, role.Type)
	if roleType != nil && ac.OID(roleType.OID) == ac.OIDRole && ac.IsURI(role.Name) &&
		!strings.HasPrefix(strings.ToLower(role.Name), ownURN) && len(c.Named(model.KindRole, role.Name)) == 1 {
		return role.Name
	}
	return roleURN + escape(role.Type) + ":" + escape(role.Name)
}

// DomainURI returns how a permission attribute names a target domain as its object.
func DomainURI(id string) string { return domainURN + escape(id) }

// escape leaves only what RFC 3986 calls unreserved.
func escape(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

// RoleName returns the plain name inside a role's URI. Any other URI is its own name.
func RoleName(uri string) string {
	rest, ours := strings.CutPrefix(uri, roleURN)
	_, escaped, found := strings.Cut(rest, ":")
	name, err := url.PathUnescape(escaped)
	if !ours || !found || err != nil || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return uri
	}
	return name
}
