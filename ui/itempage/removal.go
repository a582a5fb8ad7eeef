package itempage

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

const (
	// shownInput holds the fingerprint of what the page said that deleting would do.
	shownInput = "shown"
	// maxEffects is how many of a removal's effects are spelled out.
	maxEffects = 100
)

// Removal is what deleting an item would do.
type Removal struct {
	// Back is the address to return to, if one was asked for.
	Back string

	view *View
	item model.Item
	// dependants is nil if nothing uses the item.
	dependants *model.Error
	// plan takes the dependants along. If that cannot be done it is nil, and obstacles says why.
	plan      *admin.Plan
	obstacles error
}

// PlanRemoval works out what depends on an item, and what would become of that.
func PlanRemoval(v *View, item model.Item) (*Removal, error) {
	r := &Removal{view: v, item: item}
	r.plan, r.obstacles = admin.NewPlan(v.snapshot, r.change(), v.now)
	if refusal, ok := errors.AsType[*model.Error](r.obstacles); ok && refusal.Fault == model.InUse {
		r.dependants = refusal
		r.plan, r.obstacles = admin.NewPlan(v.snapshot, r.change(), v.now)
	}
	if r.obstacles != nil && model.FaultOf(r.obstacles) == 0 {
		return nil, r.obstacles
	}
	return r, nil
}

// change pins a removal that takes dependants along to the revision on which they were found.
func (r *Removal) change() model.Change {
	change := model.Change{Edits: []model.Edit{{Op: model.Delete, Item: r.item}}}
	if r.dependants != nil {
		change.Cascade, change.Base = true, r.view.snapshot.Revision()
	}
	return change
}

// Change returns the removal, provided that it still does what the form that was sent had shown.
func (r *Removal) Change(sent url.Values) (model.Change, error) {
	switch {
	case r.plan == nil:
		return model.Change{}, model.Errorf(model.InUse, "Nothing was deleted.")
	case sent.Get(shownInput) != r.fingerprint():
		return model.Change{}, model.Errorf(model.Conflict, "This %s, or what depends on it, changed after you opened the page, so nothing was deleted. "+
			"Here is what deleting it would do now.", r.item.Kind().Noun())
	}
	return r.change(), nil
}

func (r *Removal) fingerprint() string {
	hash := sha256.New()
	for _, diff := range r.plan.Diffs {
		fmt.Fprintln(hash, diff.Verb(), *diff.Before.Stored())
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// effects returns what the plan does to other items.
func (r *Removal) effects() []model.Diff {
	return slices.DeleteFunc(slices.Clone(r.plan.Diffs), func(diff model.Diff) bool { return diff.Before.Stored().Key == r.item.Stored().Key })
}

// effectWords says what becomes of a dependant.
func effectWords(diff model.Diff) string {
	if diff.After == nil {
		return "Is deleted too."
	}
	kept := map[string]bool{}
	for _, reference := range diff.After.References() {
		kept[*reference.Name] = true
	}
	var lost []string
	for _, reference := range diff.Before.References() {
		if !kept[*reference.Name] {
			lost = append(lost, "“"+*reference.Name+"”")
		}
	}
	if lost == nil {
		return "Stays, with a change to its " + strings.Join(model.ChangedFields(diff.Before, diff.After), ", ") + "."
	}
	return "Stays, but no longer names " + phrase.And(lost) + "."
}

// bystanders returns what names the item loosely, and is left as it is.
func (r *Removal) bystanders() []model.Item {
	affected := map[model.Key]bool{}
	for _, diff := range r.plan.Diffs {
		affected[diff.Before.Stored().Key] = true
	}
	return slices.DeleteFunc(r.view.usedBy(r.item), func(item model.Item) bool { return affected[item.Stored().Key] })
}
