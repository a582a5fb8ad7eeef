package acissue_test

import (
	"testing"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
)

func TestRevoke(t *testing.T) {
	s := newSite(t, office)
	order := func(c acissue.Certificate, end bool) acissue.Revocation {
		return acissue.Revocation{Serial: c.Serial, Code: ac.KeyCompromise, EndAssignment: end, Actor: "root", Reason: "laptop\nstolen"}
	}
	anns, bobs, clerks := s.only(s.currentOf("ann")), s.only(s.currentOf("bob")), s.rsac("clerk")

	s.must(s.Revoke(t.Context(), order(anns, false)))
	want(t, "ann, reissued", s.allowedByCertificates("ann", "read", "invoice:1"), true)
	want(t, "audit", s.lastAudit().Summary,
		"revoked the certificate "+anns.Serial+" of uid=ann,ou=people,dc=example,dc=org as manager (keyCompromise) to be reissued")
	wantError(t, s.Revoke(t.Context(), order(anns, true)), model.Conflict, "already revoked, because root ordered it: laptop stolen")

	wantError(t, s.Revoke(t.Context(), order(clerks, true)), model.Invalid, "can only be reissued")
	s.must(s.Revoke(t.Context(), order(clerks, false)))
	want(t, "bob, under a reissued role", s.allowedByCertificates("bob", "read", "invoice:1"), true)

	wantError(t, s.Revoke(t.Context(), acissue.Revocation{Serial: bobs.Serial, Reason: " "}), model.Invalid, "say why")
	wantError(t, s.Revoke(t.Context(), acissue.Revocation{Serial: bobs.Serial, Reason: "x", Code: 8}), model.Invalid, "removeFromCRL does not apply")
	s.must(s.Revoke(t.Context(), order(bobs, true)))
	want(t, "bob's assignments", len(s.door.Snapshot().Assignments(bobs.UserKey)), 0)
	want(t, "bob's certificates", len(s.currentOf("bob")), 0)

	listed := s.listed(s.signers()[0])
	for _, c := range []acissue.Certificate{anns, bobs, clerks} {
		want(t, label(c), listed[c.Serial], ac.KeyCompromise)
	}
	status := s.status()
	want(t, "counts", [3]int{status.RAACs, status.RSACs, status.Revoked}, [3]int{1, 2, 4})
}
