package rbac_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/rolewright/rolewright/internal/modeltest"
)

func TestEngineAgreesWithNaiveEvaluator(t *testing.T) {
	answers := map[bool]int{}
	modeltest.Check(t, 400, func(t *rapid.T) {
		s := modeltest.DrawModel(t, modeltest.Options{}).Snapshot
		naive := modeltest.Naive{Model: s.Model()}
		for i := range 120 {
			r := modeltest.DrawRequest(t, s)
			if i%3 == 1 {
				r.Roles = modeltest.DrawRoles(t, s)
			}
			if i%10 == 9 {
				r.ActiveRoles = modeltest.DrawRoles(t, s)
			}
			want, explanation := naive.Decide(r), s.Explain(r)
			if s.Decide(r) != want || explanation.Allowed != want {
				t.Fatalf("%+v: allowed should be %v, but %s", r, want, explanation.Reason)
			}
			for _, route := range explanation.Routes {
				if (route.Faults == nil) != want {
					t.Fatalf("%+v: allowed is %v, but a route has the faults %q", r, want, route.Faults)
				}
			}
			if explanation.Reason == "" || want && len(explanation.Routes) != 1 {
				t.Fatalf("%+v: the explanation is incomplete: %+v", r, explanation)
			}
			answers[want]++
		}
	})
	if answers[true] < answers[false]/10 {
		t.Errorf("the random requests are too rarely allowed to show much: %v", answers)
	}
	t.Log(answers)
}
