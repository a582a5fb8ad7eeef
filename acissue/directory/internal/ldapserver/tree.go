package ldapserver

import (
	"context"
	"iter"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// View is the tree of entries as one search sees it.
type View interface {
	// Entry returns nil if there is no such entry. The zero DN is the root DSE.
	Entry(ctx context.Context, dn model.DN) (*Entry, error)
	// Below yields the entries under base, at any depth or only its children.
	// It may leave out those that the filter is sure to reject.
	Below(ctx context.Context, base model.DN, deep bool, filter *Filter) iter.Seq2[*Entry, error]
}

// Entry is a directory entry.
type Entry struct {
	DN         model.DN
	Attributes []Attribute
}

// Attribute is one attribute of an entry. Without values it counts as absent.
type Attribute struct {
	Name string
	// OID is a second name, for types that are not commonly used in DNs.
	OID    string
	Values []string
	// Load, if set, fetches the values when a search first needs them.
	Load func(context.Context) ([]string, error)
	// Binary values are compared byte for byte and returned under ;binary.
	Binary bool
	// Operational attributes are returned only when asked for.
	Operational bool
}

func (a *Attribute) values(ctx context.Context) ([]string, error) {
	if a.Load != nil {
		values, err := a.Load(ctx)
		if err != nil {
			return nil, err
		}
		a.Values, a.Load = values, nil
	}
	return a.Values, nil
}

// is takes a name as typeOf returns it.
func (a *Attribute) is(name string) bool {
	return strings.EqualFold(a.Name, name) || a.OID != "" && a.OID == name
}

// typeOf reduces an attribute description to the usual name of its type.
func typeOf(description string) string {
	name, _, _ := strings.Cut(description, ";")
	return namekey.ShortType(name)
}
