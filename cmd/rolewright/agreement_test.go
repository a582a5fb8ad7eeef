package main

import (
	"bytes"
	"context"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/internal/readback"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// An enforcer answers from what leaves the installation. It may be stricter
// than the evaluator only if it was told that something was left out.
type enforcer struct {
	policy *rbac.Snapshot
	exact  bool
}

// What you simulate is what is enforced: the evaluator, a decision point that
// reads only the directory, and the exported policy answer alike.
func TestEvaluatorDirectoryAndExportedPolicyAgree(t *testing.T) {
	allows := map[string]int{}
	modeltest.Check(t, 50, func(rt *rapid.T) {
		now := modeltest.Now
		door := modeltest.Door(t, func() time.Time { return now })
		defer door.Store().Close()
		plain := rapid.Bool().Draw(rt, "plain")
		for _, change := range modeltest.DrawModel(rt, modeltest.Options{NoConditions: plain, NoConstraints: plain}).Changes {
			modeltest.Commit(t, door, change)
		}
		issuer := must(acissue.New(door, acissue.Options{PolicyXML: policyXML}))(rt)
		s := door.Snapshot()
		enforcers := map[string]enforcer{"permis": exported(rt, s, "permis"), "permis-dtd7": exported(rt, s, "permis-dtd7")}
		for range 3 {
			if err := issuer.Reconcile(t.Context()); err != nil {
				rt.Fatal(err)
			}
			trusted, raacs := readDirectory(t.Context(), rt, door, issuer)
			enforcers["directory"] = enforcer{trusted.Snapshot, trusted.LeftOut == nil}
			for range 80 {
				r := modeltest.DrawRequest(rt, s)
				r.At = now
				want := s.Explain(r)
				if want.User != nil {
					r.Subject = want.DN.String()
				}
				claims, _ := trusted.Claims(want.DN, raacs[want.DN.Key()], now)
				for name, e := range enforcers {
					// A role on a schedule is only in our own envelope, which PERMIS does not read.
					r.Claims = slices.DeleteFunc(slices.Clone(claims), func(c rbac.Claim) bool { return name != "directory" && c.Schedule != "" })
					e.exact = e.exact && len(r.Claims) == len(claims)
					if got := e.policy.Explain(r); got.Allowed != want.Allowed && (got.Allowed || e.exact) {
						rt.Fatalf("%+v\nevaluator: %s\n%s: %s", r, want.Reason, name, got.Reason)
					} else if got.Allowed {
						allows[name]++
					}
				}
			}
			now = now.Add(time.Duration(rapid.IntRange(1, 60).Draw(rt, "hours")) * time.Hour)
		}
	})
	if t.Log(allows); min(allows["directory"], allows["permis"], allows["permis-dtd7"]) < 200 {
		t.Error("too few requests were allowed for the test to mean much")
	}
}

func must[T any](value T, err error) func(rapid.TB) T {
	return func(t rapid.TB) T {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func exported(t *rapid.T, s *rbac.Snapshot, name string) enforcer {
	var file bytes.Buffer
	report := must(must(export.Lookup(name))(t).Write(&file, s, modeltest.Now))(t)
	read := must(export.Read(must(admin.Build(modeltest.Now))(t), []format.File{{Name: "policy.xml", Data: file.Bytes()}}, export.Options{}))(t)
	return enforcer{must(admin.Build(modeltest.Now, read.Change))(t), report.LeftOut == nil}
}

// readDirectory fetches the policy and everyone's certificates over LDAP.
func readDirectory(ctx context.Context, t *rapid.T, door *admin.Door, issuer *acissue.Issuer) (*readback.Model, map[string][][]byte) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	ctx, stop := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() { _ = directory.NewServer(issuer, door, nil).Serve(ctx, listener) })
	defer serving.Wait()
	defer stop()

	catalog := door.Snapshot().Catalog()
	reader := must(directory.Dial(ctx, directory.Settings{URL: "ldap://" + listener.Addr().String(), BaseDN: "c=GB"}))(t)
	defer reader.Close()
	set := must(reader.PolicySet(ctx, catalog.IssuerDN()))(t)
	if len(set.Policies) != 1 || len(set.Lists) != 1 {
		t.Fatalf("the directory has %d policies and %d revocation lists", len(set.Policies), len(set.Lists))
	}
	raacs := map[string][][]byte{}
	for user := range door.Snapshot().Users() {
		raacs[catalog.UserDN(user).Key()] = must(reader.Certificates(ctx, catalog.UserDN(user)))(t)
	}
	// Only the trusted certificate comes by another way, as it would to a decision point.
	local, _, err := readback.Collect(ctx, issuer)
	published := readback.Published{Authority: must(local, err)(t).Authority, Policy: set.Policies[0], List: set.Lists[0], Specifications: set.Specifications}
	return must(readback.Load(published, door.Now()))(t), raacs
}
