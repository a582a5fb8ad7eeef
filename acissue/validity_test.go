package acissue_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
)

const oneClerk = `
roles: [{name: clerk}]
permissions: [{id: file, actions: [read], targets: ["invoice:*"]}]
grants: [{roles: [clerk], permissions: [file]}]
users: [{id: ann}]
`

func TestValidityIsClipped(t *testing.T) {
	for name, test := range map[string]struct {
		assignment, rules string
		want              []string
	}{
		"open":            {"", "{}", []string{"2031-09-15 11:55:00 to 2032-09-14 11:59:59"}},
		"with an end":     {"until: 2034-01-31", "{}", []string{"2031-09-15 11:55:00 to 2034-01-31 23:59:59"}},
		"a far end":       {"until: 9999-12-31", "{}", []string{"2031-09-15 11:55:00 to 2032-09-14 11:59:59"}},
		"the last days":   {"from: 9999-12-01", "{}", []string{"9999-12-01 00:00:00 to 9999-12-31 23:59:59"}},
		"just begun":      {`from: "2031-09-15T11:59:00"`, "{}", []string{"2031-09-15 11:59:00 to 2032-09-14 11:59:59"}},
		"future":          {"from: 2032-01-01, until: 2032-01-31", "{}", []string{"2032-01-01 00:00:00 to 2032-01-31 23:59:59"}},
		"over":            {"from: 2030-01-01, until: 2030-01-31", "{}", nil},
		"a rule's window": {"until: 2033-01-01", "{start: 2031-10-01, end: 2031-10-31}", []string{"2031-10-01 00:00:00 to 2031-10-31 23:59:59"}},
		"windows that touch": {"", "{start: 2031-11-01, end: 2031-11-30}, {start: 2031-10-01, end: 2031-10-31}",
			[]string{"2031-10-01 00:00:00 to 2031-11-30 23:59:59"}},
		"windows apart": {"", "{start: 2031-10-01, end: 2031-10-31}, {start: 2031-12-01, end: 2031-12-31}",
			[]string{"2031-10-01 00:00:00 to 2031-10-31 23:59:59", "2031-12-01 00:00:00 to 2031-12-31 23:59:59"}},
		"max_remaining":        {"", "{max_remaining: P7D}", []string{"2031-09-15 11:55:00 to 2031-09-22 11:59:59"}},
		"max_age":              {"", "{max_age: PT10M}", []string{"2031-09-15 11:59:00 to 2031-09-15 12:08:59"}},
		"a limit that is idle": {"until: 2031-12-31", "{}, {max_age: PT10M}", []string{"2031-09-15 11:55:00 to 2031-12-31 23:59:59"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, fmt.Sprintf("%sissuing_rules: [%s]\nassignments: [{user: ann, role: clerk, %s}]", oneClerk, test.rules, test.assignment))
			var got []string
			for _, c := range s.currentOf("ann") {
				decoded := s.decode(c)
				want(t, "stored start", c.NotBefore, decoded.NotBefore)
				want(t, "stored end", c.NotAfter, decoded.NotAfter)
				got = append(got, c.NotBefore.Format(time.DateTime)+" to "+c.NotAfter.Format(time.DateTime))
			}
			slices.Sort(got)
			wantList(t, "validity", got, test.want...)
		})
	}
}

func TestRenewalLeavesNoGap(t *testing.T) {
	for rule, step := range map[string]time.Duration{
		"{}":              20 * day,
		"{max_age: PT1H}": 7 * time.Minute,
		"{max_remaining: P1M, min_remaining: P7D}":               3 * day,
		"{max_age: P1M, max_remaining: P2M, min_remaining: P1M}": 3 * day,
	} {
		t.Run(rule, func(t *testing.T) {
			s := newSite(t, oneClerk+"issuing_rules: ["+rule+"]\nassignments: [{user: ann, role: clerk}]")
			for range 40 {
				held := s.only(s.currentOf("ann"))
				s.advance(step)
				if !s.allowedByCertificates("ann", "read", "invoice:1") || !s.decode(held).ValidAt(s.now()) {
					t.Fatalf("denied at %s", s.now())
				}
			}
			issued := len(s.list(acissue.Query{Kind: acissue.RAAC}))
			if issued < 3 || issued > 12 {
				t.Errorf("%d certificates were issued", issued)
			}
			want(t, "revoked", len(s.list(acissue.Query{Kind: acissue.RAAC, State: acissue.Revoked})), 0)
		})
	}
}

func TestEndingARoleRevokesItsRenewedCertificateToo(t *testing.T) {
	s := newSite(t, office)
	old := s.only(s.currentOf("ann"))
	s.advance(300 * day)
	renewal := s.only(s.currentOf("ann"))
	s.apply(`users: [{id: ann, disabled: true}]`)
	listed := s.listed(s.signers()[0])
	want(t, "differ", old.Serial != renewal.Serial, true)
	want(t, "the old one", listed[old.Serial], ac.PrivilegeWithdrawn)
	want(t, "the new one", listed[renewal.Serial], ac.PrivilegeWithdrawn)
}

func TestAnAssignmentThatRunsOutExpires(t *testing.T) {
	s := newSite(t, office)
	c := s.only(s.currentOf("bob"))
	s.advance(c.NotAfter.Sub(s.now()))
	want(t, "in its last second", s.allowedByCertificates("bob", "read", "invoice:1"), true)
	s.advance(time.Second)
	want(t, "expired", s.only(s.list(acissue.Query{State: acissue.Expired})).Serial, c.Serial)
	want(t, "current", len(s.currentOf("bob")), 0)
	want(t, "entries", s.signers()[0].List.Entries, 0)
}

func TestTheListIsRenewedAndKeepsAnEntryOnePastItsEnd(t *testing.T) {
	s := newSite(t, office, `users: [{id: bob, disabled: true}]`)
	number := s.signers()[0].List.Number
	for _, step := range []struct {
		wait    time.Duration
		entries int
	}{{day, 1}, {100 * day, 1}, {day, 0}} {
		s.advance(step.wait)
		list := s.signers()[0].List
		want(t, "entries", list.Entries, step.entries)
		want(t, "dated", list.ThisUpdate, s.now())
		want(t, "the number grew", list.Number > number, true)
		number = list.Number
	}
}

func TestAClockThatWasFast(t *testing.T) {
	s := newSite(t, office)
	bobs := s.only(s.currentOf("bob"))
	s.advance(30 * 365 * day)
	s.apply(`users: [{id: bob, disabled: true}]`)
	number := s.signers()[0].List.Number
	s.advance(-30 * 365 * day)
	want(t, "ann is allowed", s.allowedByCertificates("ann", "read", "invoice:1"), true)
	want(t, "what seemed expired is revoked", s.listed(s.signers()[0])[bobs.Serial], ac.PrivilegeWithdrawn)
	want(t, "the number grew", s.signers()[0].List.Number > number, true)
}

func TestDelegationDepthFollowsTheRule(t *testing.T) {
	for _, depth := range []model.Depth{0, 1, 3, model.Unlimited} {
		s := newSite(t, fmt.Sprintf("%sissuing_rules: [{}, {delegation_depth: %s}]\nassignments: [{user: ann, role: clerk}]", oneClerk, depth))
		c := s.decode(s.only(s.currentOf("ann")))
		_, present := c.Extension(ac.OIDBasicAttConstraints)
		want(t, "depth", c.DelegationDepth(), depth)
		want(t, "has the extension", present, depth != 0)
	}
}
