package rbac_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

const (
	benchmarkRoles = 1000
	questionCount  = 1 << 20
)

var sizes = []int{1000, 100_000, 1_000_000}

// organisation has a hierarchy eight deep, a permission for each role, and three roles for each user.
func organisation(b *testing.B, users int) *rbac.Snapshot {
	b.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	var m model.Model
	for i := range benchmarkRoles {
		role := &model.Role{Name: fmt.Sprint("role", i)}
		if i%8 > 0 {
			role.Juniors = []string{fmt.Sprint("role", i-1)}
		}
		m.Add(role)
		m.Add(&model.Permission{ID: fmt.Sprint("read", i), Actions: []string{"read"}, Targets: []string{fmt.Sprint("doc:", i)}})
		m.Add(&model.Permission{ID: fmt.Sprint("pay", i), Actions: []string{"pay"}, Targets: []string{fmt.Sprint("doc:", i)}, When: `args.amount <= 100 && context.site == "hq"`})
		m.Add(&model.Grant{Roles: []string{role.Name}, Permissions: []string{fmt.Sprint("read", i), fmt.Sprint("pay", i)}})
	}
	m.Add(&model.Role{Name: "extra"})
	m.Add(&model.Role{Name: "apart"})
	m.Add(&model.Constraint{ID: "apart", Type: model.StaticRoles, Roles: []string{"extra", "apart"}})
	changes := []model.Change{m.Change()}
	for first := 0; first < users; first += 1000 {
		var people model.Model
		for i := first; i < first+1000; i++ {
			people.Add(&model.User{ID: fmt.Sprint("user", i)})
			for range 3 {
				people.Add(&model.Assignment{User: fmt.Sprint("user", i), Role: fmt.Sprint("role", random.IntN(benchmarkRoles))})
			}
		}
		changes = append(changes, people.Change())
	}
	s, err := admin.Build(modeltest.Now, changes...)
	if err != nil {
		b.Fatal(err)
	}
	return s
}

type question struct{ subject, doc string }

// questions are about people chosen at random, and half are allowed. There are
// enough that the processor's caches cannot keep the people from one round to the next.
func questions(s *rbac.Snapshot) []question {
	random := rand.New(rand.NewPCG(2, 2))
	all := make([]question, questionCount)
	for i := range all {
		subject, doc := fmt.Sprint("user", random.IntN(s.UserCount())), fmt.Sprint(random.IntN(benchmarkRoles))
		if i%2 == 0 {
			doc = s.Assignments(s.User(subject).Key)[random.IntN(3)].Role[len("role"):]
		}
		all[i] = question{subject, doc}
	}
	// Names lie in memory in the order of asking, as they would in requests just read.
	var text strings.Builder
	for _, q := range all {
		text.WriteString(q.subject + q.doc)
	}
	rest := text.String()
	for i, q := range all {
		all[i] = question{rest[:len(q.subject)], rest[len(q.subject):][:len(q.doc)]}
		rest = rest[len(q.subject)+len(q.doc):]
	}
	return all
}

func BenchmarkEngine(b *testing.B) {
	for _, users := range sizes {
		b.Run(fmt.Sprint("users=", users), func(b *testing.B) {
			s := organisation(b, users)
			all := questions(s)
			runtime.GC()
			decide := func(name string, asked int, r rbac.Request) {
				b.Run(name, func(b *testing.B) {
					b.ReportAllocs()
					i, allowed, explain := 0, 0, name == "explain"
					r.Target.Type, r.At = "doc", modeltest.Now
					for ; b.Loop(); i++ {
						q := &all[i&(asked-1)]
						if r.Subject, r.Target.ID = q.subject, q.doc; !explain && s.Decide(r) || explain && s.Explain(r).Allowed {
							allowed++
						}
					}
					if allowed < i/2 {
						b.Fatalf("only %d of %d were allowed", allowed, i)
					}
				})
			}
			decide("decide", questionCount, rbac.Request{Action: "read"})
			decide("decide-active", 1024, rbac.Request{Action: "read"})
			decide("condition", questionCount, rbac.Request{Action: "pay", Args: model.Values{"amount": int64(5)}, Context: model.Values{"site": "hq"}})
			decide("explain", questionCount, rbac.Request{Action: "read"})
			b.Run("assign", func(b *testing.B) {
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					if _, err := admin.NewPlan(s, admin.Assign(model.Assignment{User: all[i%len(all)].subject, Role: "extra"}), modeltest.Now); err != nil {
						b.Fatal(err)
					}
				}
			})
		})
	}
}
