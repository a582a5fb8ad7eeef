package admin

import (
	"crypto/rand"
	"math/big"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// The ids of the items that a new model starts with.
const (
	startingAuthority = "local"
	startingDomain    = "everyone"
	startingRule      = "default"
)

// startingRevision is the one that holds just those items.
const startingRevision = 1

func startingChange() model.Change {
	change := model.Change{Actor: "system", Reason: "a new model"}
	for _, item := range []model.Item{
		&model.Policy{OID: newOID()},
		&model.Authority{ID: startingAuthority},
		&model.SubjectDomain{ID: startingDomain, Include: []model.Subtree{{}}},
		&model.RoleType{Name: model.DefaultRoleType},
		&model.IssuingRule{ID: startingRule},
	} {
		change.Edits = append(change.Edits, model.Edit{Op: model.Create, Item: item})
	}
	return change
}

func onlyFirst(plan *Plan) error {
	if plan.Before.Revision() != 0 {
		return movedOn()
	}
	return nil
}

// newOID returns an OID below 2.25, the arc for UUIDs, which needs no registration.
func newOID() string {
	var uuid [16]byte
	_, _ = rand.Read(uuid[:]) // documented never to fail
	uuid[6], uuid[8] = uuid[6]&0x0f|0x40, uuid[8]&0x3f|0x80
	return "2.25." + new(big.Int).SetBytes(uuid[:]).String()
}

// IsNew reports whether a model holds nothing but what it started with. The
// policy's own settings may have been changed.
func IsNew(s *rbac.Snapshot) bool {
	return s.UserCount() == 0 && len(s.Catalog().Roles) == 0 && !slices.ContainsFunc(s.Catalog().All(), func(item model.Item) bool {
		return item.Kind() != model.KindPolicy && item.Stored().Revision > startingRevision
	})
}

// Build returns a new model with some changes made to it, each checked as a
// Door would. Nothing is stored.
func Build(now time.Time, changes ...model.Change) (*rbac.Snapshot, error) {
	s := rbac.Empty()
	for _, change := range append([]model.Change{startingChange()}, changes...) {
		plan, err := NewPlan(s, change, now)
		if err != nil {
			return nil, err
		}
		s = plan.After
	}
	return s, nil
}
