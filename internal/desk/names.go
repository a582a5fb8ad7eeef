package desk

import (
	"errors"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// Named is People for a list that a program wrote, in which an id or DN goes before a name.
func (d *Desk) Named(names []string) (people []*model.User, err error) {
	if len(names) > MaxPeople {
		return nil, tooManyPeople()
	}
	failure := &model.Error{Fault: model.Invalid}
	for _, name := range names {
		user, err := d.Person("people", name)
		if known, ok := errors.AsType[*model.Error](err); ok {
			failure.Problems = append(failure.Problems, known.Problems...)
		} else if !slices.Contains(people, user) {
			people = append(people, user)
		}
	}
	if failure.Problems != nil {
		return nil, failure
	}
	return people, nil
}

// Person finds the one person whom a field names. An id or DN goes before a name.
func (d *Desk) Person(field, text string) (*model.User, error) {
	if user := d.Snapshot.User(strings.TrimSpace(text)); user != nil {
		return user, nil
	}
	m := mention{text, d.directory().find(invisible.Replace(text))}
	if len(m.people) != 1 {
		return nil, model.Invalidf(field, "%s", m.problem())
	}
	return m.people[0], nil
}

// Roles finds the roles that a field names, each once. The result is never nil.
func (d *Desk) Roles(field string, names []string) ([]*model.Role, error) {
	roles := []*model.Role{}
	if len(names) > MaxSteps {
		return nil, model.Invalidf(field, "name at most %s roles", phrase.Number(MaxSteps))
	}
	for _, name := range names {
		if strings.TrimSpace(name) == "" {
			continue
		}
		item, err := d.Snapshot.Catalog().Find(model.KindRole, name)
		if err != nil {
			return nil, model.Invalidf(field, "%v", err)
		}
		if role := item.(*model.Role); !slices.Contains(roles, role) {
			roles = append(roles, role)
		}
	}
	return roles, nil
}
