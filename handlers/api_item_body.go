package handlers

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/rolewright/rolewright/internal/wire"
	"github.com/rolewright/rolewright/model"
)

// itemBody holds the members of an item that was sent, until its kind is known.
type itemBody map[string]json.RawMessage

// sentItem is an itemBody that has been read.
type sentItem struct {
	item model.Item
	// fields are those that were given, and is never nil.
	fields []string
	// seen is the key and revision that the sender saw, where they said.
	seen model.Meta
}

// read leaves it to the door to ask for the fields that are required.
func (b itemBody) read(kind model.Kind, zone *time.Location) (sent sentItem, err error) {
	own, stored := maps.Clone(b), itemBody{}
	for _, name := range []string{"key", "revision"} {
		if value, ok := own[name]; ok {
			stored[name] = value
			delete(own, name)
		}
	}
	var seen struct {
		Key      model.Key `json:"key"`
		Revision int64     `json:"revision"`
	}
	sent = sentItem{item: kind.New(), fields: slices.AppendSeq([]string{}, maps.Keys(own))}
	err = cmp.Or(own.into(sent.item, zone), stored.into(&seen, zone))
	sent.seen = model.Meta(seen)
	return sent, err
}

func (b itemBody) into(target any, zone *time.Location) error {
	data, err := json.Marshal(b)
	if err != nil {
		return err
	}
	return wire.ReadPart(data, target, zone)
}

// mergedInto merges each member that is an object into the item's, as RFC 7396
// has it, and reports whether there was one.
func (b itemBody) mergedInto(item model.Item) (merged itemBody, readsItem bool, err error) {
	data, err := json.Marshal(item)
	if err != nil {
		return nil, false, err
	}
	stored, merged := membersOf(data), itemBody{}
	for name, patch := range b {
		if merged[name], err = mergePatch(stored[name], patch, 0); err != nil {
			return nil, false, err
		}
		readsItem = readsItem || bytes.HasPrefix(patch, []byte("{"))
	}
	return merged, readsItem, nil
}

// maxPatchDepth is deeper than any value that the model stores.
const maxPatchDepth = 32

func mergePatch(target, patch json.RawMessage, depth int) (_ json.RawMessage, err error) {
	changes := membersOf(patch)
	if changes == nil {
		return patch, nil
	} else if depth > maxPatchDepth {
		return nil, model.Errorf(model.Invalid, "values are nested more than %d deep", maxPatchDepth)
	}
	members := itemBody{}
	maps.Copy(members, membersOf(target))
	for name, change := range changes {
		if string(change) == "null" {
			delete(members, name)
		} else if members[name], err = mergePatch(members[name], change, depth+1); err != nil {
			return nil, err
		}
	}
	return json.Marshal(members)
}

// membersOf returns nil for anything but an object.
func membersOf(data json.RawMessage) (members itemBody) {
	if json.Unmarshal(data, &members) != nil {
		return nil
	}
	return members
}

// nameField returns the field that holds the id or name of a kind's items.
func nameField(kind model.Kind) string {
	switch kind {
	case model.KindPolicy, model.KindRoleType, model.KindRole, model.KindAction:
		return "name"
	case model.KindResource:
		return "target"
	}
	return "id"
}
