package admin

import (
	"github.com/rolewright/rolewright/model"
)

func (p *planner) editUsers() {
	p.userIDs = make(map[string]*draft, len(p.edits[model.KindUser]))
	for _, i := range p.edits[model.KindUser] {
		var match *draft
		if edit := &p.change.Edits[i]; edit.Op == model.Merge {
			match = p.userWithID(edit.Item.Ident())
		}
		if d := p.edit(i, match); d != nil {
			p.userIDs[model.FoldName(d.item.Ident())] = d
		}
	}
	if p.replaces(model.KindUser) {
		for user := range p.base.Users() {
			if p.drafts[user.Key] == nil {
				p.draftOf(user).removed = true
			}
		}
	}
}

// userWithID returns the draft of the user who has an id at this point of the change.
func (p *planner) userWithID(id string) *draft {
	id = model.FoldName(id)
	d := p.userIDs[id]
	if d == nil {
		if user := p.base.User(id); user != nil && model.FoldName(user.ID) == id {
			d = p.draftOf(user)
		}
	}
	if d == nil || d.removed || model.FoldName(d.item.Ident()) != id {
		return nil
	}
	return d
}

// userNamed returns the user whom an id or DN names after the change, or nil.
func (p *planner) userNamed(name string) *model.User {
	if d := p.userIDs[model.FoldName(name)]; d != nil && !d.removed {
		return d.item.(*model.User)
	}
	if user := p.base.User(name); user != nil {
		return p.user(user.Key)
	}
	return nil
}

// user returns a user as they are after the change, or nil.
func (p *planner) user(key model.Key) *model.User {
	item := p.base.Get(key)
	if d := p.drafts[key]; d != nil {
		if item = d.item; d.removed {
			return nil
		}
	}
	user, _ := item.(*model.User)
	return user
}

// renamedUser returns the new id of the user who had an id, if the change gives them one.
func (p *planner) renamedUser(id string) (newID string, renamed bool) {
	if was := p.base.User(id); was != nil && model.FoldName(was.ID) == model.FoldName(id) {
		if is := p.user(was.Key); is != nil && is.ID != was.ID {
			return is.ID, true
		}
	}
	return "", false
}

// unsettlesUsers reports whether a user's id may stop meaning that user.
func (p *planner) unsettlesUsers() bool {
	for _, d := range p.userIDs {
		if d.stored != nil && (d.removed || d.stored.Ident() != d.item.Ident()) {
			return true
		}
	}
	return p.replaces(model.KindUser)
}

// resolveUser is resolve for a reference to a user.
func (p *planner) resolveUser(d *draft, r model.Reference) string {
	name := *r.Name
	switch {
	case r.Loose:
		if id, renamed := p.renamedUser(name); renamed && !d.gave(r.Field) {
			return id
		}
	case d.gave(r.Field):
		if user := p.userNamed(name); user != nil {
			return user.ID
		}
		p.invalid(d, r.Field, "there is no user %q", name)
	default:
		was := p.base.User(name)
		if is := p.user(was.Key); is != nil {
			return is.ID
		}
		d.dangling = append(d.dangling, dangling{r.Field, name, was})
	}
	return name
}
