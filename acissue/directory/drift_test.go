package directory_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
)

func (s *site) drift(p *directory.Publisher) (found []string, drift *directory.Drift) {
	s.t.Helper()
	<-get(p.FindDrift(s.t.Context()))(s.t)
	if drift = p.Drift(); drift.Trouble != "" {
		s.t.Fatal(drift.Trouble)
	}
	for _, d := range drift.Differences {
		found = append(found, fmt.Sprintf("%s absent=%v -%d +%d", d.DN.RDNs()[0], d.Absent, d.Missing, d.Outdated))
	}
	slices.Sort(found)
	return found, drift
}

func overwrite(t *testing.T, server *slapdtest.Server, dn, attribute string, values [][]byte) {
	t.Helper()
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace(attribute, texts(values))
	must(t, server.Admin().Modify(request))
}

func TestDriftIsFoundAndRepaired(t *testing.T) {
	server, s, other := slapdtest.Start(t, slapdtest.Options{}), newSite(t), newSite(t)
	p := s.publisher(server.Settings())
	s.hire(named("ann", "bob", "cy", "di")...)
	other.hire(named("di")...)
	revoked, oldList := s.certificatesOf("cy"), s.list()
	s.sync(p)
	s.dismiss("cy")
	s.sync(p)
	if found, drift := s.drift(p); found != nil || drift.Checked != 6 || drift.Partial {
		t.Fatalf("a true copy gave %q, %+v", found, drift)
	}
	if _, err := s.publisher(server.Settings()).Repair(t.Context(), "root"); model.FaultOf(err) != model.Conflict {
		t.Errorf("a repair without a comparison gave %v", err)
	}

	must(t, server.Admin().Del(ldap.NewDelRequest(s.dnOf("ann").String(), nil)))
	overwrite(t, server, s.dnOf("bob").String(), acAttribute, nil)
	overwrite(t, server, s.dnOf("cy").String(), acAttribute, revoked)
	overwrite(t, server, s.dnOf("di").String(), acAttribute, slices.Concat(s.certificatesOf("di"), other.certificatesOf("di")))
	overwrite(t, server, authorityDN, crlName, [][]byte{oldList})
	server.Add("cn=stray,"+base, "objectClass: device", "objectClass: pmiUser", "cn: stray", acAttribute+": "+string(revoked[0]))
	s.hire(named("queued")...)
	want := []string{
		"cn=Rolewright absent=false -1 +1", "cn=stray absent=false -0 +1",
		"uid=ann absent=true -1 +0", "uid=bob absent=false -1 +0", "uid=cy absent=false -0 +1",
	}
	if found, _ := s.drift(p); !slices.Equal(found, want) {
		t.Fatalf("found %q, want %q", found, want)
	}

	if queued := get(p.Repair(t.Context(), "root"))(t); queued != len(want) {
		t.Errorf("queued %d", queued)
	}
	s.run(p)
	eventually(t, "the repair is done", func() bool { return s.status(p).Current() })
	if found, _ := s.drift(p); found != nil || len(server.Certificates(s.dnOf("di").String())) != 2 {
		t.Errorf("still found %q, or the other issuer's certificate is gone", found)
	}
	if trail := s.trail(); !strings.Contains(trail, "root queued 5 entries") {
		t.Errorf("the audit trail has %q", trail)
	}
}

// OpenLDAP gives an ordinary account 500 entries of a search, paged or not.
func TestSizeLimitHidesNothing(t *testing.T) {
	server, s := slapdtest.Start(t, slapdtest.Options{}), newSite(t)
	p := s.publisher(server.Settings())
	var items []model.Item
	for i := range 510 {
		role := fmt.Sprint("r", i)
		items = append(items, &model.Role{Name: role, Juniors: []string{"clerk"}})
	}
	s.merge(items...)
	s.hire(named("ann")...)
	s.sync(p)
	overwrite(t, server, s.dnOf("ann").String(), acAttribute, nil)
	if found, drift := s.drift(p); len(found) != 1 || !drift.Partial || drift.Checked != 513 {
		t.Errorf("found %q, %+v", found, drift)
	}

	reader := get(directory.Dial(t.Context(), server.Settings()))(t)
	defer reader.Close()
	if set, err := reader.PolicySet(t.Context(), s.door.Snapshot().Catalog().IssuerDN()); err == nil || !strings.Contains(err.Error(), "size limit") {
		t.Errorf("got %d of 511 roles and %v", len(set.Specifications), err)
	}
	s.wantCopy(s.embedded())
}
