package evalpage

import (
	"slices"
	"strings"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// sampleName stands for any one target of a type, or any entry below a root.
const sampleName = "example"

// Sample returns a question that a permission is about, with no subject yet. If
// it can think of no action or target, that is left empty.
func Sample(s *rbac.Snapshot, permission *model.Permission) *model.Expectation {
	catalog := s.Catalog()
	q := &model.Expectation{Action: permission.Actions[0]}
	if q.Action == model.AllActions {
		q.Action = ""
		if len(catalog.Actions) > 0 {
			q.Action = catalog.Actions[0].Name
		}
	}
	if targets := SampleTargets(s, permission); len(targets) > 0 {
		q.Target, q.Resource = targets[0].Target, targets[0].Attributes
	}
	return q
}

// SampleTargets returns a target for each of a permission's targets and domain
// subtrees, with the object classes that it must present.
func SampleTargets(s *rbac.Snapshot, permission *model.Permission) (samples []model.Resource) {
	catalog := s.Catalog()
	for _, target := range permission.Targets {
		samples = append(samples, model.Resource{Target: concrete(catalog, target)})
	}
	for _, name := range permission.Domains {
		domain := model.Lookup[*model.TargetDomain](catalog, name)
		for _, subtree := range domain.Include {
			if target := inside(s, domain, subtree); target != "" {
				sample := model.Resource{Target: target}
				if len(domain.ObjectClasses) > 0 {
					sample.Attributes = model.Values{classesKey: domain.ObjectClasses}.Plain()
				}
				samples = append(samples, sample)
			}
		}
	}
	return samples
}

// concrete turns TYPE:* into one target of that type, a known one if there is any.
func concrete(catalog *model.Catalog, text string) string {
	target := model.SplitTarget(text)
	if target.ID != model.AnyID {
		return text
	}
	if i := slices.IndexFunc(catalog.Resources, func(r *model.Resource) bool { return model.SplitTarget(r.Target).Type == target.Type }); i >= 0 {
		return catalog.Resources[i].Target
	}
	switch target.Type {
	case model.TargetURL:
		return "https://example.org/"
	case model.TargetDN:
		return "cn=" + sampleName
	}
	return target.Type + ":" + sampleName
}

// inside returns the subtree's root or a name a little below it that the domain holds, or nothing.
func inside(s *rbac.Snapshot, domain *model.TargetDomain, subtree model.Subtree) string {
	const layersTried = 4
	name := strings.TrimSuffix(subtree.Root(), "*")
	for range layersTried {
		if holds, _ := s.Locate(domain.Key, name, domain.ObjectClasses); holds && name != "" {
			return name
		}
		if subtree.URL != "" {
			name = strings.TrimSuffix(name, "/") + "/" + sampleName
		} else {
			name = strings.TrimSuffix("cn="+sampleName+","+name, ",")
		}
	}
	return ""
}
