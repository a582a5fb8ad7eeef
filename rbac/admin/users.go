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

func (p *planner) renamesUsers() bool {
	for _, d := range p.userIDs {
		if d.stored != nil && d.stored.Ident() != d.item.Ident() {
			return true
		}
	}
	return false
}
