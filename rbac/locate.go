package rbac

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// Locate reports whether a DN or URL is inside a subject or target domain, and
// why. For a subject domain, name may also be a user's id.
func (s *Snapshot) Locate(domain model.Key, name string, classes []string) (inside bool, why string) {
	d := s.policy.domains[domain]
	if d == nil {
		return false, "there is no such domain"
	}
	given := model.SplitTarget(name)
	forSubjects := d.item.Kind() == model.KindSubjectDomain
	if user := s.User(name); user != nil && forSubjects {
		given = model.Target{Type: model.TargetDN, ID: s.policy.catalog.UserDN(user).String()}
	}
	t, err := readTarget(given, nil)
	switch {
	case forSubjects && given.Type != model.TargetDN:
		return false, fmt.Sprintf("%q is neither a DN nor the id of a user", name)
	case given.Type != model.TargetDN && given.Type != model.TargetURL:
		return false, fmt.Sprintf("%q is neither a DN nor a URL, and a domain holds nothing else", name)
	case err != nil:
		return false, fmt.Sprintf("%q cannot be read: %v", name, err)
	case !t.placed:
		return false, fmt.Sprintf("no domain holds a name below %s", model.TargetRoot)
	}
	nearness, why := d.locate(&t.place, model.Values{objectClasses: classes})
	return nearness == within, given.ID + " " + why
}

// nearness says how close a name comes to being held.
type nearness int

const (
	elsewhere nearness = iota
	// nearly is below a root, but excluded, at the wrong layer or of the wrong class.
	nearly
	within
)

// locate says how a place stands to the domain, as the rest of a sentence about it.
func (d *domain) locate(at *place, resource model.Values) (nearness, string) {
	var miss string
	var roots []string
	for _, include := range d.includes {
		roots = append(roots, include.root())
		layer, below := include.layer(at, false)
		if !below {
			continue
		}
		position := "is " + phrase.Count(layer, "layer", "layers") + " below " + include.root()
		if layer == 0 {
			position = "is the root " + include.root()
		}
		switch exclude := include.excluding(at); {
		case !include.spans(at, false):
			miss = cmp.Or(miss, fmt.Sprintf("%s, but %s takes only %s", position, d.name(), include.layers()))
		case exclude != nil:
			miss = fmt.Sprintf("lies in %s, which %s excludes", exclude.root(), d.name())
		case !d.admits(resource):
			lacking := slices.DeleteFunc(slices.Clone(d.classes), func(class string) bool { return presents(resource, class) })
			return nearly, fmt.Sprintf("does not present the object class %s, which %s requires", phrase.Or(lacking), d.name())
		default:
			return within, fmt.Sprintf("%s, which %s includes", position, d.name())
		}
	}
	switch {
	case miss != "":
		return nearly, miss
	case roots == nil:
		return elsewhere, fmt.Sprintf("is outside %s, which includes nothing", d.name())
	}
	return elsewhere, fmt.Sprintf("is outside %s, which starts at %s", d.name(), phrase.Some(roots, 3))
}

func (d *domain) name() string { return "the domain " + d.item.Ident() }

func (t *subtree) root() string { return cmp.Or(t.item.Root(), "the top of the directory") }

func (t *subtree) layers() string {
	switch t.max {
	case math.MaxInt:
		return fmt.Sprintf("layer %d and deeper", t.min)
	case t.min:
		return fmt.Sprintf("layer %d", t.min)
	}
	return fmt.Sprintf("layers %d to %d", t.min, t.max)
}
