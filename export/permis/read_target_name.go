package permis

import (
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// targetName reads a single target. Where only domains with object classes hold
// it, it becomes a domain of one name with those classes.
func (r *reader) targetName(e *element) (domains, targets []string) {
	name, ok := r.subtree(e)
	if !ok {
		return nil, nil
	}
	target, err := model.ParseTarget(name.Root())
	if err != nil {
		r.fail(e, "%v", err)
		return nil, nil
	}
	holders := r.holders(e, name)
	classless := slices.ContainsFunc(holders, func(d *targetDomain) bool { return d.item.ObjectClasses == nil })
	switch {
	case holders == nil:
		r.fail(e, "%q lies in no declared target domain", name.Root())
	case isReserved(name) && (target.ID == model.AnyID || !classless || model.SplitTarget(target.String()) != target):
		r.leaveOut(e, "%q lies in the reserved tree %s, and cannot be named as one TYPE:ID target", name.DN, model.TargetRoot)
	case classless:
		targets = []string{target.String()}
	default:
		name.Max = new(0)
		for _, d := range holders {
			id := shorten(name.Root() + " in " + d.item.ID)
			if r.targetDomains[id] != nil {
				r.fail(e, "it needs a target domain of its own, but the ID %q is taken", id)
			} else if r.domains[id] == nil {
				r.domains[id] = &targetDomain{at: e, item: &model.TargetDomain{ID: id, Include: []model.Subtree{name}, ObjectClasses: d.item.ObjectClasses}}
				r.addDomain(r.domains[id])
			}
			domains = append(domains, id)
		}
	}
	return domains, targets
}

// rootedSubtree is an Include as the file has it, with its domain.
type rootedSubtree struct {
	include model.Subtree
	domain  *targetDomain
}

// rootKey is a DN's key or a URL's path, which the keys of all below it extend.
func rootKey(s model.Subtree) string {
	if isURL(s) {
		u, _ := namekey.ParseURLPattern(s.URL) // a malformed one has been refused
		return u.Path
	}
	key, _ := namekey.AppendDN(nil, s.DN)
	return string(key)
}

// holders returns the target domains that hold a name, looking only at the roots above it.
func (r *reader) holders(e *element, name model.Subtree) []*targetDomain {
	var holders []*targetDomain
	for key := rootKey(name); ; {
		for _, candidate := range r.roots[key] {
			if !r.afford(e, 1+len(candidate.include.Exclude)) {
				return holders
			}
			if holds(candidate.include, name) {
				if holders = append(holders, candidate.domain); candidate.domain.item.ObjectClasses == nil {
					return holders
				}
			}
		}
		switch {
		case key == "":
			return holders
		case isURL(name):
			key = key[:strings.LastIndexByte(key, '/')]
		default:
			_, key, _ = strings.Cut(key, ",")
		}
	}
}
