package admin

import (
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Assign returns the change that gives a user a role. If they were already given
// it from the same source and start, that assignment takes the new end, so
// saying the same twice changes nothing. The caller sets the Actor.
func Assign(a model.Assignment) model.Change {
	fields := []string{"user", "role", "from", "until", "source"}
	for field, value := range map[string]string{"id": a.ID, "schedule": a.Schedule, "reason": a.Reason} {
		if value != "" {
			fields = append(fields, field)
		}
	}
	return model.Change{Reason: a.Reason, Edits: []model.Edit{{Op: model.Merge, Item: &a, Fields: fields}}}
}

// Unassign returns the change that ends every direct assignment of a role to a
// user. The audit trail keeps them. The caller sets the Actor.
func Unassign(s *rbac.Snapshot, user, role string) (model.Change, error) {
	var change model.Change
	holder := s.User(user)
	if holder == nil {
		return change, model.Errorf(model.NotFound, "there is no user %q", user)
	}
	item, err := s.Catalog().Find(model.KindRole, role)
	if err != nil {
		return change, err
	}
	var through string
	for _, a := range s.Assignments(holder.Key) {
		if a.RoleKey == item.Stored().Key {
			change.Edits = append(change.Edits, model.Edit{Op: model.Delete, Item: a})
		} else if s.Path(a.RoleKey, item.Stored().Key) != nil {
			through = "; they inherit it from " + a.Role
		}
	}
	if change.Edits == nil {
		return change, model.Errorf(model.NotFound, "%s has no assignment of %s%s", holder.ID, s.Catalog().Label(item), through)
	}
	return change, nil
}
