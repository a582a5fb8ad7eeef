package model

import "iter"

// Change is a set of edits that happen together or not at all.
type Change struct {
	// Actor and Reason go into the audit trail.
	Actor, Reason string
	Edits         []Edit

	// Import marks a change that comes from files. Its first authority is this
	// installation, and into an empty model it displaces the starting items.
	Import bool
	// Replace lists the sections from which stored items that no edit mentions are removed.
	Replace []Kind
	// Cascade lets a removal take its dependants along, where that can only
	// narrow access. Without it they are listed and the change is refused.
	Cascade bool
	// AdoptAuthority allows this installation's DN to change, which revokes and
	// reissues every certificate.
	AdoptAuthority bool
	// ApprovedBy names who approved the roles that it gives. Whoever sets it has
	// checked that they may.
	ApprovedBy string
	// Base, unless zero, is the revision on which the change was previewed. If the
	// model has moved on, the change is a conflict.
	Base int64
}

// Op is what an edit does.
type Op int

// The operations.
const (
	// Merge updates the item that has the same id or name, or adds it.
	Merge Op = iota
	// Create adds an item whose id or name must be free.
	Create
	// Update changes, and may rename, the stored item with the same Key.
	Update
	// Delete removes the stored item with the same Key.
	Delete
)

// Edit adds, changes or removes one item. For Update and Delete, a Revision
// other than zero must still be the stored item's, or the change is a conflict.
type Edit struct {
	Op   Op
	Item Item
	// Fields names the fields that were given; the others keep their stored
	// values. Nil means all.
	Fields []string
	Origin Origin
}

// Diff is what a checked change does to one item. Before is nil for an
// addition, and After for a removal.
type Diff struct {
	Before, After Item
	// Label names the item for people, as it was called at the time.
	Label string
}

// Item returns the item after the change or, if it was removed, before.
func (d Diff) Item() Item {
	if d.After != nil {
		return d.After
	}
	return d.Before
}

// Verb returns "added", "changed" or "removed".
func (d Diff) Verb() string {
	switch {
	case d.Before == nil:
		return "added"
	case d.After == nil:
		return "removed"
	}
	return "changed"
}

// Version says how far a model has come.
type Version struct {
	// Revision counts the committed changes.
	Revision int64
	// LastKey is the highest key ever given out.
	LastKey Key
}

// Updates yields stored items by key. A nil item means that it was removed.
type Updates = iter.Seq2[Key, Item]
