package ldapserver

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/model"
)

// maxDepth bounds the levels of a base DN, each of which may cost a look-up.
const maxDepth = 64

type query struct {
	base      string
	scope     int64
	sizeLimit int64
	timeLimit time.Duration
	typesOnly bool
	filter    *Filter
	// wanted holds attribute types, * for all ordinary ones and + for all operational ones.
	wanted []string
}

func parseQuery(op *ber.Packet) (*query, error) {
	if len(op.Children) < 8 {
		return nil, malformed
	}
	scope, scopeOK := number(op.Children[1])
	size, sizeOK := number(op.Children[3])
	seconds, secondsOK := number(op.Children[4])
	if !scopeOK || !sizeOK || !secondsOK || scope > ldap.ScopeChildren {
		return nil, refuse(ldap.LDAPResultProtocolError, "the scope or a limit is out of range")
	}
	if len(op.Children[7].Children) > maxTerms {
		return nil, refuse(ldap.LDAPResultAdminLimitExceeded, "the search asks for too many attributes")
	}
	q := &query{base: text(op.Children[0]), scope: scope, sizeLimit: size, timeLimit: time.Duration(seconds) * time.Second, typesOnly: truth(op.Children[5])}
	for _, description := range op.Children[7].Children {
		q.wanted = append(q.wanted, typeOf(text(description)))
	}
	if q.wanted == nil {
		q.wanted = []string{"*"}
	}
	var err error
	q.filter, err = parseFilter(op.Children[6], new(int))
	return q, err
}

// cursor is a search under way.
type cursor struct {
	*query
	next   func() (*Entry, error, bool)
	stop   func()
	sent   int64
	cookie string
}

func (c *cursor) close() {
	if c != nil {
		c.stop()
	}
}

func (s *session) search(ctx context.Context, r request) (controls []*ber.Packet, err error) {
	q, err := parseQuery(r.op)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(r.controls, func(c control) bool { return c.oid == ldap.ControlTypePaging })
	if at < 0 {
		c := s.open(ctx, q)
		defer c.close()
		_, err := s.sendPage(ctx, r.id, c, -1)
		return nil, err
	}
	cookie, err := s.searchPaged(ctx, r.id, q, r.controls[at].value)
	value := sequence(integer(ber.TagInteger, 0), octets(cookie))
	return []*ber.Packet{sequence(octets(ldap.ControlTypePaging), octets(string(value.Bytes())))}, err
}

// searchPaged follows RFC 2696, for one search at a time on each connection.
func (s *session) searchPaged(ctx context.Context, id int64, q *query, control []byte) (cookie string, err error) {
	page, err := ber.DecodePacketErr(control)
	if err != nil || len(page.Children) < 2 {
		return "", malformed
	}
	size, ok := number(page.Children[0])
	if !ok {
		return "", malformed
	}
	if cookie = text(page.Children[1]); cookie == "" {
		s.paged.close()
		s.paged = s.open(ctx, q)
	} else if s.paged == nil || s.paged.cookie != cookie {
		return "", refuse(ldap.LDAPResultUnwillingToPerform, "the paging cookie is unknown or has been used")
	}
	more, err := s.sendPage(ctx, id, s.paged, size)
	if err != nil || !more || size == 0 {
		s.paged.close()
		s.paged = nil
		return "", err
	}
	s.pages++
	s.paged.cookie = strconv.Itoa(s.pages)
	return s.paged.cookie, nil
}

func (s *session) open(ctx context.Context, q *query) *cursor {
	next, stop := iter.Pull2(func(yield func(*Entry, error) bool) {
		view, base, err := s.find(ctx, q.base)
		if err != nil {
			yield(nil, err)
			return
		}
		// The root DSE is no part of a subtree search (RFC 4512, 5.1).
		withBase := q.scope == ldap.ScopeBaseObject || q.scope == ldap.ScopeWholeSubtree && !base.DN.IsZero()
		if withBase && !yield(base, nil) || q.scope == ldap.ScopeBaseObject {
			return
		}
		view.Below(ctx, base.DN, q.scope != ldap.ScopeSingleLevel, q.filter)(yield)
	})
	return &cursor{query: q, next: next, stop: stop}
}

func (s *session) find(ctx context.Context, name string) (View, *Entry, error) {
	dn, err := model.ParseDN(name)
	if err != nil || len(dn.RDNs()) > maxDepth {
		return nil, nil, refuse(ldap.LDAPResultInvalidDNSyntax, "the DN is not valid")
	}
	view := s.View()
	for at := dn; ; at = at.Parent() {
		switch entry, err := view.Entry(ctx, at); {
		case err != nil:
			return nil, nil, err
		case entry != nil && at.Equal(dn):
			return view, entry, nil
		case entry != nil || at.IsZero():
			return nil, nil, &result{code: ldap.LDAPResultNoSuchObject, matched: at.String()}
		}
	}
}

// sendPage sends up to size entries, or all of them if size is negative.
func (s *session) sendPage(ctx context.Context, id int64, c *cursor, size int64) (more bool, err error) {
	limit := s.Limits.Search
	if c.timeLimit > 0 {
		limit = min(limit, c.timeLimit)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for size != 0 {
		entry, err, ok := c.next()
		if !ok {
			return false, nil
		}
		var packet *ber.Packet
		if err == nil {
			packet, err = c.selected(ctx, entry)
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return false, refuse(ldap.LDAPResultTimeLimitExceeded, "the search took too long; narrow it, or ask for pages")
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return false, err
		}
		if packet == nil {
			continue
		}
		if c.sizeLimit > 0 && c.sent == c.sizeLimit {
			return false, refuse(ldap.LDAPResultSizeLimitExceeded, "")
		}
		if s.send(id, packet); s.gone != nil {
			return false, s.gone
		}
		c.sent++
		size--
	}
	return true, nil
}

// selected returns the entry as the client asked for it, or nil if the filter rejects it.
func (q *query) selected(ctx context.Context, entry *Entry) (*ber.Packet, error) {
	if verdict, err := q.filter.match(ctx, entry); err != nil || verdict != yes {
		return nil, err
	}
	attributes := sequence()
	for i := range entry.Attributes {
		attribute := &entry.Attributes[i]
		all := "*"
		if attribute.Operational {
			all = "+"
		}
		if !slices.Contains(q.wanted, all) && !slices.ContainsFunc(q.wanted, attribute.is) {
			continue
		}
		values, err := attribute.values(ctx)
		if err != nil {
			return nil, err
		}
		if len(values) == 0 {
			continue
		}
		name, set := attribute.Name, constructed(ber.ClassUniversal, ber.TagSet)
		if attribute.Binary {
			name += ";binary"
		}
		if !q.typesOnly {
			for _, value := range values {
				set.AppendChild(octets(value))
			}
		}
		attributes.AppendChild(sequence(octets(name), set))
	}
	return constructed(ber.ClassApplication, ldap.ApplicationSearchResultEntry, octets(entry.DN.String()), attributes), nil
}

func (s *session) compare(ctx context.Context, op *ber.Packet) error {
	if len(op.Children) < 2 || len(op.Children[1].Children) < 2 {
		return malformed
	}
	_, entry, err := s.find(ctx, text(op.Children[0]))
	if err != nil {
		return err
	}
	verdict, err := comparison(ldap.FilterEqualityMatch, op.Children[1].Children[0], op.Children[1].Children[1]).match(ctx, entry)
	if err != nil {
		return err
	}
	if verdict == yes {
		return refuse(ldap.LDAPResultCompareTrue, "")
	}
	return refuse(ldap.LDAPResultCompareFalse, "")
}
