package ldapserver

import (
	"context"
	"fmt"
	"slices"
	"strings"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/internal/namekey"
)

// maxTerms bounds a filter, and with it the work for each entry.
const maxTerms = 256

// Filter is a search filter (RFC 4511, 4.5.1.7).
type Filter struct {
	kind      ber.Tag
	terms     []*Filter
	attribute string
	// value is the assertion as it was sent; folded is the same for comparing text.
	value, folded  string
	initial, final string
	middle         []string
}

// verdict is the three-valued logic of filters. Negation is a change of sign.
type verdict int

const (
	no verdict = iota - 1
	undefined
	yes
)

func parseFilter(p *ber.Packet, count *int) (*Filter, error) {
	if *count++; *count > maxTerms {
		return nil, errLargeFilter
	}
	if p.ClassType != ber.ClassContext {
		return nil, malformed
	}
	f := &Filter{kind: p.Tag}
	switch p.Tag {
	case ldap.FilterAnd, ldap.FilterOr, ldap.FilterNot:
		if p.Tag == ldap.FilterNot && len(p.Children) != 1 {
			return nil, malformed
		}
		for _, child := range p.Children {
			term, err := parseFilter(child, count)
			if err != nil {
				return nil, err
			}
			f.terms = append(f.terms, term)
		}
	case ldap.FilterPresent:
		f.attribute = typeOf(text(p))
	case ldap.FilterEqualityMatch, ldap.FilterApproxMatch, ldap.FilterGreaterOrEqual, ldap.FilterLessOrEqual:
		if len(p.Children) != 2 {
			return nil, malformed
		}
		return comparison(p.Tag, p.Children[0], p.Children[1]), nil
	case ldap.FilterSubstrings:
		if len(p.Children) != 2 {
			return nil, malformed
		}
		if *count += len(p.Children[1].Children); *count > maxTerms {
			return nil, errLargeFilter
		}
		f.attribute = typeOf(text(p.Children[0]))
		for _, part := range p.Children[1].Children {
			switch piece := foldPiece(text(part)); part.Tag {
			case ldap.FilterSubstringsInitial:
				f.initial = strings.TrimLeft(piece, " ")
			case ldap.FilterSubstringsFinal:
				f.final = strings.TrimRight(piece, " ")
			default:
				f.middle = append(f.middle, piece)
			}
		}
	}
	return f, nil
}

var errLargeFilter = refuse(ldap.LDAPResultAdminLimitExceeded, fmt.Sprintf("the filter has more than %d terms", maxTerms))

func comparison(kind ber.Tag, description, value *ber.Packet) *Filter {
	if kind == ldap.FilterApproxMatch {
		kind = ldap.FilterEqualityMatch
	}
	return &Filter{kind: kind, attribute: typeOf(text(description)), value: text(value), folded: namekey.Prepare(text(value))}
}

// foldPiece folds a part of a value, in which outer spaces count.
func foldPiece(s string) string {
	folded := namekey.Prepare("|" + s + "|")
	return folded[1 : len(folded)-1]
}

// Requires returns values of which an entry's attribute must have one to pass,
// if the filter says so much. A tree can then use an index instead of a scan.
func (f *Filter) Requires(attribute string) (values []string, ok bool) {
	switch f.kind {
	case ldap.FilterEqualityMatch:
		if strings.EqualFold(f.attribute, attribute) {
			return []string{f.folded}, true
		}
	case ldap.FilterAnd:
		for _, term := range f.terms {
			if values, ok := term.Requires(attribute); ok {
				return values, true
			}
		}
	case ldap.FilterOr:
		for _, term := range f.terms {
			more, ok := term.Requires(attribute)
			if !ok {
				return nil, false
			}
			values = append(values, more...)
		}
		slices.Sort(values)
		return slices.Compact(values), true
	}
	return nil, false
}

func (f *Filter) match(ctx context.Context, entry *Entry) (verdict, error) {
	switch f.kind {
	case ldap.FilterAnd:
		return f.matchTerms(ctx, entry, no)
	case ldap.FilterOr:
		return f.matchTerms(ctx, entry, yes)
	case ldap.FilterNot:
		v, err := f.terms[0].match(ctx, entry)
		return -v, err
	}
	if f.attribute == "" {
		return undefined, nil // an extensible match, or a kind that LDAP has yet to define
	}
	at := slices.IndexFunc(entry.Attributes, func(a Attribute) bool { return a.is(f.attribute) })
	if at < 0 {
		return no, nil
	}
	attribute := &entry.Attributes[at]
	if attribute.Binary && f.kind != ldap.FilterPresent && f.kind != ldap.FilterEqualityMatch {
		return undefined, nil
	}
	values, err := attribute.values(ctx)
	if slices.ContainsFunc(values, func(value string) bool { return f.accepts(value, attribute.Binary) }) {
		return yes, nil
	}
	return no, err
}

// matchTerms stops at the first term with the decisive verdict.
func (f *Filter) matchTerms(ctx context.Context, entry *Entry, decisive verdict) (verdict, error) {
	outcome := -decisive
	for _, term := range f.terms {
		switch v, err := term.match(ctx, entry); {
		case err != nil || v == decisive:
			return v, err
		case v == undefined:
			outcome = undefined
		}
	}
	return outcome, nil
}

func (f *Filter) accepts(value string, binary bool) bool {
	if f.kind == ldap.FilterPresent {
		return true
	}
	if binary {
		return value == f.value
	}
	value = namekey.Prepare(value)
	switch f.kind {
	case ldap.FilterEqualityMatch:
		return value == f.folded
	case ldap.FilterGreaterOrEqual:
		return value >= f.folded
	case ldap.FilterLessOrEqual:
		return value <= f.folded
	}
	rest, ok := strings.CutPrefix(value, f.initial)
	for i := 0; ok && i < len(f.middle); i++ {
		_, rest, ok = strings.Cut(rest, f.middle[i])
	}
	return ok && strings.HasSuffix(rest, f.final)
}
