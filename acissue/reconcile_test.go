package acissue_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

func TestFirstIssue(t *testing.T) {
	s := newSite(t, office)
	wantList(t, "certificates", labels(s.list(acissue.Query{})), "policy", "raac ann manager", "raac bob clerk", "rsac clerk", "rsac manager")
	before := s.signers()[0]
	want(t, "authority", before.DN.String(), "CN=Rolewright,DC=example,DC=org")
	want(t, "entries", len(s.listed(before)), 0)

	s.reconcile()
	s.again().reconcile()
	want(t, "certificates after more passes", len(s.list(acissue.Query{})), 5)
	want(t, "list number after more passes", s.signers()[0].List.Number, before.List.Number)
}

func TestChangesRevokeWhatTheyOutdate(t *testing.T) {
	apply := func(yaml string) func(*site) { return func(s *site) { s.apply(yaml) } }
	tests := map[string]struct {
		change          func(*site)
		issued, revoked []string
	}{
		"unassign": {func(s *site) {
			change, err := admin.Unassign(s.door.Snapshot(), "bob", "clerk")
			s.must(err)
			modeltest.Commit(s, s.door, change)
			s.reconcile()
		}, nil, []string{"raac bob clerk: privilegeWithdrawn: the assignment ended"}},
		"end now": {apply(`assignments: [{id: bob-clerk, until: "2031-09-15T12:00:00Z"}]`),
			nil, []string{"raac bob clerk: privilegeWithdrawn: the assignment ended"}},
		"end sooner": {apply(`assignments: [{id: bob-clerk, until: 2031-10-01}]`),
			[]string{"raac bob clerk"}, []string{"raac bob clerk: superseded: the assignment's dates or terms changed"}},
		"hand to another user": {apply(`assignments: [{id: bob-clerk, user: ann}]`),
			[]string{"raac ann clerk"}, []string{"raac bob clerk: privilegeWithdrawn: the assignment ended"}},
		"disable": {apply(`users: [{id: bob, disabled: true}]`),
			nil, []string{"raac bob clerk: privilegeWithdrawn: the user was disabled"}},
		"delete user": {func(s *site) { s.edit(model.Delete, s.door.Snapshot().User("bob")) },
			nil, []string{"raac bob clerk: privilegeWithdrawn: the user was deleted"}},
		"move": {apply(`users: [{id: bob, dn: "cn=Robert,dc=example,dc=org"}]`),
			[]string{"raac Robert clerk"}, []string{"raac bob clerk: affiliationChanged: the user's DN changed"}},
		"respell DN":  {apply(`users: [{id: bob, dn: "UID=Bob, OU=People, DC=example, DC=org"}]`), nil, nil},
		"describe":    {apply("roles: [{name: clerk, description: Files}]\npermissions: [{id: file, description: All}]\nusers: [{id: bob, name: Bob}]"), nil, nil},
		"expectation": {apply(`expectations: [{user: bob, action: read, target: "invoice:1", expect: allow}]`), nil, nil},
		"change permission": {apply(`permissions: [{id: file, actions: [read]}]`), []string{"policy", "rsac clerk"},
			[]string{"policy: superseded: the policy changed", "rsac clerk: superseded: the role changed"}},
		"drop last junior": {apply(`roles: [{name: manager, juniors: []}]`), []string{"policy"},
			[]string{"policy: superseded: the policy changed", "rsac manager: privilegeWithdrawn: the role has no permission and no junior left"}},
		"rename role": {func(s *site) {
			role := s.role("clerk")
			role.Name = "Clerk"
			s.edit(model.Update, role)
		}, []string{"policy", "raac bob Clerk", "rsac Clerk", "rsac manager"}, []string{
			"policy: superseded: the policy changed", "raac bob clerk: superseded: the role was renamed",
			"rsac clerk: superseded: the role was renamed", "rsac manager: superseded: the role changed"}},
		"delete role": {func(s *site) { s.edit(model.Delete, s.role("manager")) }, []string{"policy"}, []string{
			"policy: superseded: the policy changed", "raac ann manager: privilegeWithdrawn: the role was deleted",
			"rsac manager: privilegeWithdrawn: the role was deleted"}},
		"narrow the rule": {apply(`issuing_rules: [{id: default, role: clerk}]`), []string{"policy"}, []string{
			"policy: superseded: the policy changed", "raac ann manager: privilegeWithdrawn: no issuing rule covers the assignment any more"}},
		"rename authority": {func(s *site) {
			s.apply(fmt.Sprintf(`authorities: [{id: %q, dn: "cn=New,dc=example,dc=org"}]`, s.door.Snapshot().Catalog().Authorities[0].ID))
		}, everything, each(everything, ": affiliationChanged: the authority's name changed")},
		"replace key": {func(s *site) { s.must(s.ReplaceKey(s.Context(), "root", "leaked")) },
			everything, each(everything, ": superseded: the signing key changed")},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, office)
			before, first := s.signers()[0].List.Number, len(s.list(acissue.Query{}))
			test.change(s)
			all, signer := s.list(acissue.Query{}), s.signers()[0]
			wantList(t, "issued", labels(all[:len(all)-first]), test.issued...)
			var revoked []string
			listed := s.listed(signer)
			for _, c := range s.list(acissue.Query{State: acissue.Revoked}) {
				revoked = append(revoked, fmt.Sprintf("%s: %s: %s", label(c), listed[c.Serial], c.Cause))
			}
			slices.Sort(revoked)
			wantList(t, "revoked", revoked, test.revoked...)
			want(t, "entries", len(listed), len(test.revoked))
			want(t, "the list's number grew", signer.List.Number > before, test.revoked != nil)
		})
	}
}

var everything = []string{"policy", "raac ann manager", "raac bob clerk", "rsac clerk", "rsac manager"}

func each(texts []string, suffix string) (all []string) {
	for _, text := range texts {
		all = append(all, text+suffix)
	}
	return all
}

func TestHierarchyMovesWhatARuleCovers(t *testing.T) {
	s := newSite(t, office, `issuing_rules: [{id: default, role: manager}]`)
	want(t, "as a junior", len(s.currentOf("bob")), 1)
	s.apply(`roles: [{name: manager, juniors: []}]`)
	want(t, "no longer a junior", len(s.currentOf("bob")), 0)
}

// A certificate that is taken away behind the reconciler's back shows when its holder is looked at.
func TestOnlyThoseConcernedAreLookedAt(t *testing.T) {
	s := newSite(t, office)
	s.exec(`DELETE FROM certificates WHERE holder LIKE 'uid=bob,%'`)
	s.apply(`assignments: [{user: ann, role: idle}]`)
	s.apply("roles: [{name: new, juniors: [clerk]}]\ngrants: [{roles: [idle], permissions: [file]}]")
	s.again().reconcile()
	want(t, "bob's, after changes that are not about him", len(s.currentOf("bob")), 0)
	s.apply(`issuing_rules: [{id: another, role: idle}]`)
	want(t, "bob's, after a change to the rules", len(s.currentOf("bob")), 1)
}

func crowd(n int) string {
	var users, assignments strings.Builder
	for i := range n {
		fmt.Fprintf(&users, "  - {id: u%d}\n", i)
		fmt.Fprintf(&assignments, "  - {user: u%d, role: clerk}\n", i)
	}
	return "users:\n" + users.String() + "assignments:\n" + assignments.String()
}

func TestTwoProcessesIssueNoDuplicates(t *testing.T) {
	s := newSite(t)
	s.stage(office)
	s.stage(crowd(60))
	var all sync.WaitGroup
	for _, process := range []*site{s, s.again(), s.again()} {
		process.SetBatchSize(7)
		all.Go(func() {
			if err := process.Reconcile(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	want(t, "certificates", len(s.list(acissue.Query{})), 65)
	want(t, "signers", len(s.signers()), 1)
	want(t, "key files", len(s.keyFiles()), 1)
}

// cutAfter reconciles until so many transactions are done, and reports whether that cut it short.
func (s *site) cutAfter(transactions int) bool {
	process := s.again()
	process.SetBatchSize(4)
	var generation int
	s.must(s.door.Store().DB().QueryRow(`SELECT generation FROM issuer_state`).Scan(&generation))
	s.exec(fmt.Sprintf(`CREATE TRIGGER cut BEFORE UPDATE OF generation ON issuer_state WHEN new.generation > %d
		BEGIN SELECT raise(ABORT, 'cut short'); END`, generation+transactions))
	defer s.exec(`DROP TRIGGER cut`)
	err := process.Reconcile(s.Context())
	if err != nil && !strings.Contains(err.Error(), "cut short") {
		s.Fatal(err)
	}
	return err != nil
}

func TestAPassCanBeCutAnywhere(t *testing.T) {
	rename := func(s *site, from, to string) {
		role := s.role(from)
		role.Name = to
		modeltest.Commit(s, s.door, model.Change{Edits: []model.Edit{{Op: model.Update, Item: role}}})
	}
	for _, final := range []string{"scribe", "clerk"} { // the second changes the model back
		cuts := 0
		for cut := true; cut; cuts++ {
			s := newSite(t, office, crowd(9))
			rename(s, "clerk", "scribe")
			cut = s.cutAfter(cuts)
			for user := range s.door.Snapshot().Users() {
				if !s.allowedByCertificates(user.ID, "read", "invoice:1") {
					t.Errorf("%s is denied after %d transactions", user.ID, cuts)
				}
			}
			rename(s, "scribe", final)
			s.reconcile()
			current := s.list(acissue.Query{Role: s.role(final).Key, State: acissue.Current})
			want(t, "current", len(current), 11)
			for _, c := range current {
				want(t, "role", c.Role, final)
			}
			want(t, "entries", len(s.listed(s.signers()[0])), len(s.list(acissue.Query{}))-14)
		}
		if cuts < 5 {
			t.Errorf("the pass took only %d transactions", cuts-1)
		}
	}
}

func TestAFollowerOfTheFeedEndsWithWhatIsCurrent(t *testing.T) {
	s := newSite(t)
	directory, cursor := map[string][]acissue.Certificate{}, int64(0)
	for _, step := range []func(){
		func() { s.apply(office) },
		func() { s.apply(`users: [{id: ann, dn: "cn=Ann,o=Elsewhere"}]`) },
		func() { s.advance(100 * day) },
		func() { s.advance(200 * day) },
		func() { s.edit(model.Delete, s.role("manager")) },
	} {
		woken := s.Changed()
		step()
		select {
		case <-woken:
		default:
			t.Error("no wake-up")
		}
		changes, err := s.Changes(t.Context(), cursor, 0)
		s.must(err)
		for _, change := range changes {
			directory[change.Holder.Key()], err = s.Current(t.Context(), change.Holder)
			s.must(err)
			cursor = change.Seq
		}
		var copied, current []string
		entries := 0
		for _, entry := range directory {
			entries += min(len(entry), 1)
			for _, c := range entry {
				copied = append(copied, c.Serial)
			}
		}
		for _, c := range s.list(acissue.Query{State: acissue.Current}) {
			current = append(current, c.Serial)
		}
		slices.Sort(copied)
		slices.Sort(current)
		wantList(t, "the copy", copied, current...)
		last, errLast := s.LastChange(t.Context())
		holders, errHolders := s.Holders(t.Context(), "", 0)
		s.must(errors.Join(errLast, errHolders))
		want(t, "last change", last, cursor)
		want(t, "holders", len(holders), entries)
	}
}

func TestRunFollowsAnotherProcess(t *testing.T) {
	s := newSite(t, office)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { s.Run(ctx) })
	s.again().stage(`users: [{id: bob, disabled: true}]`)
	for changed := s.Changed(); len(s.currentOf("bob")) > 0; changed = s.Changed() {
		select {
		case <-changed:
		case <-time.After(time.Minute):
			t.Fatal("the certificate was not revoked")
		}
	}
}

func TestAFailingPolicyExportHoldsUpNothing(t *testing.T) {
	s := newSite(t, office)
	var err error
	s.Issuer, err = acissue.New(s.door, acissue.Options{PolicyXML: func(*rbac.Snapshot) ([]byte, error) { return nil, errors.New("too odd") }})
	s.must(err)
	s.apply(`users: [{id: bob, disabled: true}]`)
	want(t, "bob's certificates", len(s.currentOf("bob")), 0)
	wantList(t, "problems", s.status().Problems, "The policy certificate carries no PERMIS XML: too odd.")
}

func TestListSearchesAndPages(t *testing.T) {
	s := newSite(t, office)
	serial := s.only(s.currentOf("bob")).Serial
	for search, found := range map[string][]string{
		"prufer": {"raac ann manager"}, "CLERK": {"raac bob clerk", "rsac clerk"}, "clerk people": {"raac bob clerk"},
		strings.ToUpper(serial[:2] + ":" + serial[2:8]): {"raac bob clerk"}, "%": nil, "' OR 1=1 --": nil,
	} {
		wantList(t, search, labels(s.list(acissue.Query{Search: search})), found...)
	}
	page, total, err := s.List(t.Context(), acissue.Query{Kind: acissue.RAAC, Offset: 1, Limit: 5})
	s.must(err)
	want(t, "total", total, 2)
	wantList(t, "page", labels(page), "raac ann manager")
	_, err = s.Get(t.Context(), "abc")
	wantError(t, err, model.NotFound, `serial "abc"`)
}
