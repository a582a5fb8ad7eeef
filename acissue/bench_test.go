package acissue_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

func populous(b *testing.B, users int) *site {
	s := newSite(b, office)
	var m model.Model
	for i := range users {
		id := fmt.Sprint("user", i)
		m.Add(&model.User{ID: id})
		m.Add(&model.Assignment{User: id, Role: "clerk"})
	}
	modeltest.Commit(b, s.door, m.Change())
	return s
}

// BenchmarkIssue signs and stores 100,000 RAACs.
func BenchmarkIssue(b *testing.B) {
	const users = 100_000
	for b.Loop() {
		b.StopTimer()
		s := populous(b, users)
		b.StartTimer()
		s.reconcile()
	}
	b.ReportMetric(float64(users*b.N)/b.Elapsed().Seconds(), "certificates/s")
}

// BenchmarkBareSigning is the ceiling for BenchmarkIssue: P-256 alone, on all cores.
func BenchmarkBareSigning(b *testing.B) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		b.Fatal(err)
	}
	b.RunParallel(func(pb *testing.PB) {
		for digest := make([]byte, 32); pb.Next(); {
			if _, err := ecdsa.SignASN1(rand.Reader, key, digest); err != nil {
				b.Error(err)
			}
		}
	})
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "signatures/s")
}

// BenchmarkOneAssignment commits one assignment and issues its certificate.
func BenchmarkOneAssignment(b *testing.B) {
	for _, users := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(users, " users"), func(b *testing.B) {
			s := populous(b, users)
			s.reconcile()
			for n := 0; b.Loop(); n++ {
				modeltest.Commit(b, s.door, admin.Assign(model.Assignment{User: fmt.Sprint("user", n%users), Role: "manager", Source: fmt.Sprint(n)}))
				s.reconcile()
			}
		})
	}
}
