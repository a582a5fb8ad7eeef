package handlers

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// editMaker turns what a program sent into edits of one snapshot.
type editMaker struct {
	snapshot *rbac.Snapshot
	// edited holds stored items as the edits so far leave them.
	edited map[model.Key]model.Item
}

func newEditMaker(snapshot *rbac.Snapshot) editMaker {
	return editMaker{snapshot, map[model.Key]model.Item{}}
}

// add makes an edit that creates an item, or merges it as an import would.
func (m editMaker) add(op model.Op, kind model.Kind, body itemBody) (model.Edit, error) {
	sent, err := body.read(kind, m.snapshot.Catalog().Zone())
	return model.Edit{Op: op, Item: sent.item, Fields: sent.fields}, err
}

// addAs makes an edit that creates the item that a path names.
func (m editMaker) addAs(kind model.Kind, name string, body itemBody) (model.Edit, error) {
	named := map[string]string{nameField(kind): name}
	if roleType, plain, ok := strings.Cut(name, "="); ok && kind == model.KindRole && m.snapshot.Catalog().Named(model.KindRoleType, roleType) != nil {
		named = map[string]string{"type": roleType, "name": plain}
	}
	whole := itemBody{}
	maps.Copy(whole, body)
	for field, value := range named {
		var given string
		if body[field] != nil && (json.Unmarshal(body[field], &given) != nil || given != value) {
			return model.Edit{}, model.Invalidf(field, "there is no %s %q to rename; to add one, give %s as in the path or leave it out", kind.Noun(), name, field)
		}
		whole[field], _ = json.Marshal(value) // text always can be
	}
	sent, err := whole.read(kind, m.snapshot.Catalog().Zone())
	if err == nil && sent.seen != (model.Meta{}) {
		err = model.Errorf(model.Conflict, "there is no longer a %s %q; to add it again, leave out key and revision", kind.Noun(), name)
	}
	return model.Edit{Op: model.Create, Item: sent.item}, err
}

// replace keeps only what addresses the item, if the body leaves that out.
func (m editMaker) replace(stored model.Item, body itemBody) (model.Edit, error) {
	sent, err := m.readFor(stored, body)
	if err != nil {
		return model.Edit{}, err
	}
	kept := []string{nameField(stored.Kind())}
	switch stored.Kind() {
	case model.KindRole:
		kept = append(kept, "type")
	case model.KindPolicy:
		kept = append(kept, "oid")
	}
	model.CopyFields(sent.item, m.current(stored), slices.DeleteFunc(kept, func(field string) bool { return slices.Contains(sent.fields, field) }))
	m.edited[stored.Stored().Key] = sent.item
	return model.Edit{Op: model.Update, Item: sent.item}, nil
}

func (m editMaker) patch(stored model.Item, body itemBody) (model.Edit, error) {
	patched := model.Clone(m.current(stored))
	body, readsItem, err := body.mergedInto(patched)
	if err != nil {
		return model.Edit{}, err
	}
	sent, err := m.readFor(stored, body)
	if err != nil {
		return model.Edit{}, err
	}
	model.CopyFields(patched, sent.item, sent.fields)
	if *patched.Stored() = *sent.item.Stored(); readsItem { // or it could undo a change that came in between
		patched.Stored().Revision = stored.Stored().Revision
	}
	m.edited[stored.Stored().Key] = patched
	return model.Edit{Op: model.Update, Item: patched, Fields: sent.fields}, nil
}

func (m editMaker) delete(stored model.Item) model.Edit {
	gone := model.Clone(stored)
	gone.Stored().Revision = 0
	return model.Edit{Op: model.Delete, Item: gone}
}

func (m editMaker) current(stored model.Item) model.Item {
	return cmp.Or(m.edited[stored.Stored().Key], stored)
}

// readFor reads a body that is meant for a stored item.
func (m editMaker) readFor(stored model.Item, body itemBody) (sentItem, error) {
	sent, err := body.read(stored.Kind(), m.snapshot.Catalog().Zone())
	if err != nil {
		return sent, err
	}
	if key := stored.Stored().Key; cmp.Or(sent.seen.Key, key) != key {
		return sent, model.Errorf(model.Conflict, "the %s of that name has the key %d, not %d, so nothing was saved", stored.Kind().Noun(), key, sent.seen.Key)
	}
	*sent.item.Stored() = model.Meta{Key: stored.Stored().Key, Revision: sent.seen.Revision}
	return sent, nil
}
