package permis

import (
	"slices"
	"strconv"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// targetDomain is a TargetDomainSpec, split into what the model keeps as a domain
// and the TYPE:ID targets that its reserved DNs stand for.
type targetDomain struct {
	at      *element
	item    *model.TargetDomain
	targets []string
	// added is set once the item is in the change.
	added bool
}

func (r *reader) subjectDomain(e *element) {
	for _, include := range e.all("Include") {
		if include.has("URL") {
			r.fail(include, "a subject domain is made of DNs, not of URLs")
		}
	}
	r.add(e, &model.SubjectDomain{ID: r.declare(&r.subjectDomains, e, "ID"), Include: r.includes(e)})
}

func (r *reader) targetDomain(e *element) {
	d := &targetDomain{at: e, item: &model.TargetDomain{ID: r.declare(&r.targetDomains, e, "ID")}}
	for _, class := range e.all("ObjectClass") {
		d.item.ObjectClasses = append(d.item.ObjectClasses, r.declare(new(registry), class, "Name"))
	}
	for _, include := range r.includes(e) {
		r.roots[rootKey(include)] = append(r.roots[rootKey(include)], rootedSubtree{include, d})
		if !isReserved(include) {
			// No domain of the model holds the reserved tree, so excluding it says nothing.
			include.Exclude = slices.DeleteFunc(slices.Clone(include.Exclude), isReserved)
			d.item.Include = append(d.item.Include, include)
		} else if target, ok := typedTarget(include); ok && d.item.ObjectClasses == nil {
			d.targets = append(d.targets, target)
		} else {
			r.leaveOut(e, "%q lies in the reserved tree %s, where only one target or all of one type can be named, without object classes",
				include.DN, model.TargetRoot)
		}
	}
	if r.domains[d.item.ID] = d; d.item.Include != nil {
		r.addDomain(d)
	}
}

func (r *reader) addDomain(d *targetDomain) {
	if !d.added {
		d.added = true
		r.add(d.at, d.item)
	}
}

// typedTarget returns the TYPE:ID or TYPE:* that a subtree of the reserved tree holds.
func typedTarget(include model.Subtree) (target string, ok bool) {
	name := include
	layer, _ := layerOf(include, reservedTree, false)
	if layer == 1 {
		name.DN = "cn=" + model.AnyID + "," + include.DN
	}
	dn, _ := model.ParseDN(name.DN) // checked when it was read
	t, err := model.TargetOfDN(dn)
	if err != nil || include.Exclude != nil || !holds(include, name) || (t.ID == model.AnyID) != (layer == 1) {
		return "", false
	}
	return t.String(), model.SplitTarget(t.String()) == t
}

// includes reads a domain's subtrees, with their exclusions in either place.
func (r *reader) includes(spec *element) []model.Subtree {
	var includes []model.Subtree
	var last *element
	sound, nested := false, slices.ContainsFunc(spec.children, func(e *element) bool { return e.children != nil })
	for _, e := range spec.children {
		excludes := e.children
		switch e.name {
		case "Include":
			var include model.Subtree
			include, sound = r.subtree(e)
			includes, last = append(includes, include), e
		case "Exclude":
			if excludes = []*element{e}; nested {
				r.fail(e, "the domain has exclusions both inside and after an <Include>; keep to one dialect")
			}
		}
		for _, x := range excludes {
			include := &includes[len(includes)-1]
			exclude, ok := r.subtree(x)
			if _, below := layerOf(exclude, *include, true); ok && sound && !below {
				r.fail(x, "%q is not at or below its Include, %q on line %d", exclude.Root(), include.Root(), last.line)
			}
			include.Exclude = append(include.Exclude, exclude)
		}
	}
	return includes
}

// subtree reads an Include, an Exclude or a TargetName.
func (r *reader) subtree(e *element) (s model.Subtree, ok bool) {
	faults := len(r.refusal.Problems) + r.refusal.More
	s = model.Subtree{DN: r.dn(e), URL: e.get("URL"), Max: r.count(e, "Max")}
	switch {
	case e.has("LDAPDN") && e.has("URL"):
		r.fail(e, "give either LDAPDN or URL, not both")
	case e.has("URL"):
		if _, err := namekey.ParseURLPattern(s.URL); err != nil {
			r.fail(e, "%q is not a usable URL: %v", s.URL, err)
		}
	case !e.has("LDAPDN") && e.name != "Include":
		r.fail(e, "the attribute LDAPDN or URL is missing")
	}
	if layers := r.count(e, "Min"); layers != nil {
		s.Min = *layers
	}
	if s.Min > deepest(s) {
		r.fail(e, "Min %d is above Max %d", s.Min, *s.Max)
	}
	return s, faults == len(r.refusal.Problems)+r.refusal.More
}

func (r *reader) dn(e *element) string {
	written, _ := e.lookup("LDAPDN")
	dn, err := model.ParseDN(written)
	if err != nil {
		r.fail(e, "%v", err)
	}
	if _, err := model.ParseDN(e.get("LDAPDN")); err != nil {
		return dn.String() // it ends in an escaped space, which trimming would break
	}
	return e.get("LDAPDN")
}

// count reads an attribute that holds a whole number. It is nil if left out.
func (r *reader) count(e *element, attribute string) *int {
	if !e.has(attribute) {
		return nil
	}
	n, err := strconv.ParseUint(e.get(attribute), 10, 31)
	if err != nil {
		r.fail(e, "%s must be a whole number from 0 up, not %q", attribute, e.get(attribute))
		return nil
	}
	return new(int(n))
}
