package itempage

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
)

// The inputs of the box that tests a name.
const (
	probeInput        = "probe"
	probeClassesInput = "probe_classes"
)

const layersHint = " Layer 0 is that name itself, layer 1 what is directly below it, and so on. An exclusion counts layers from its own name."

func isDomain(kind model.Kind) bool {
	return kind == model.KindSubjectDomain || kind == model.KindTargetDomain
}

var subjectDomainPages = kindPages[*model.SubjectDomain]{
	purpose:     "A subject domain is a part of the directory whose people can be given roles.",
	advice:      "Without one, nobody is granted anything. Add one that includes your people.",
	unused:      "No issuing rule names it. Rules that name no domain, and public grants, apply to it all the same.",
	nameHeading: "Name",
	columns:     []string{"Includes"},
	searched:    func(d *model.SubjectDomain) []string { return rootsOf(d.Include) },
	facts:       func(_ *View, d *model.SubjectDomain) []fact { return []fact{includesFact(d.Include)} },
	fields: func(e *Editor, d *model.SubjectDomain) []field {
		return []field{
			e.name(&d.ID, "id", "Such as Staff or Contractors."),
			e.subtrees(&d.Include, ui.Field{
				Name: "include", Label: "Who is in it", Placeholder: "ou=people," + e.view.catalog.BaseDN().String(),
				Hint: "Each part is a DN with everything below it." + layersHint,
			}),
			e.locator(),
		}
	},
}

var targetDomainPages = kindPages[*model.TargetDomain]{
	purpose:     "A target domain is a part of a site or of the directory that permissions can cover.",
	advice:      "Add one to give access to everything below a URL or a DN. A permission can also list its targets one by one.",
	unused:      "No permission covers it yet.",
	nameHeading: "Name",
	columns:     []string{"Includes", "~Object classes"},
	searched:    func(d *model.TargetDomain) []string { return append(rootsOf(d.Include), d.ObjectClasses...) },
	facts: func(_ *View, d *model.TargetDomain) []fact {
		return []fact{includesFact(d.Include), says("Object classes", each(d.ObjectClasses, code)...).joinedBy("and")}
	},
	actions: func(_ *View, d *model.TargetDomain) []ui.Action {
		return []ui.Action{{Label: "New permission on it", URL: newURL(model.KindPermission, "domains", d.ID), Icon: "plus"}}
	},
	fields: func(e *Editor, d *model.TargetDomain) []field {
		return []field{
			e.name(&d.ID, "id", "Such as Reports or Printers."),
			e.subtrees(&d.Include, ui.Field{
				Name: "include", Label: "What is in it", Placeholder: "https://example.org/reports",
				Hint: "Each part is a URL or a DN with everything below it." + layersHint,
			}),
			folded("Object classes", lines(&d.ObjectClasses, ui.Field{
				Name: "object_classes", Label: "Required object classes", Hint: "One a line, such as printer. A target is inside only if the request presents all of them.",
			})),
			e.locator(),
		}
	},
}

func rootsOf(subtrees []model.Subtree) (roots []string) {
	for _, subtree := range subtrees {
		roots = append(append(roots, subtree.Root()), rootsOf(subtree.Exclude)...)
	}
	return roots
}

func includesFact(includes []model.Subtree) fact {
	var pieces []piece
	for _, include := range includes {
		pieces = append(pieces, code(subtreeWords(include)))
		for _, exclusion := range include.Exclude {
			pieces = append(pieces, piece{text: "except " + subtreeWords(exclusion), class: "mono muted indented"})
		}
	}
	return says("Includes", pieces...).or("Nothing")
}

func subtreeWords(s model.Subtree) string {
	root := cmp.Or(s.Root(), "the whole directory")
	switch {
	case s.Max == nil && s.Min == 0:
		return root
	case s.Max == nil:
		return fmt.Sprintf("%s (layer %d and deeper)", root, s.Min)
	case *s.Max == s.Min:
		return fmt.Sprintf("%s (layer %d only)", root, s.Min)
	}
	return fmt.Sprintf("%s (layers %d to %d)", root, s.Min, *s.Max)
}

// locator is the box that tests a name against the domain as typed.
func (e *Editor) locator() field {
	answer := e.live("Test", e.locateTyped)
	return field{parts: []field{answer}, draw: func(form ui.Form) templ.Component { return formLocator(e, form, answer) }}
}

// locateTyped plans the domain into a model of its own: a name that is missing
// or taken is then no obstacle, and the cost does not grow with the users.
func (e *Editor) locateTyped() templ.Component {
	if strings.TrimSpace(e.values.Get(probeInput)) == "" {
		return templ.NopComponent
	}
	trial := ResumeEditor(e.view, e.kind, e.stored, e.values)
	id := cmp.Or(strings.TrimSpace(e.values.Get("id")), "above")
	trial.values.Set("id", id)
	domain, err := trial.typed()
	if err != nil {
		return unanswerable(err)
	}
	alone, err := admin.Build(e.view.now, model.Change{Edits: []model.Edit{{Item: domain}}})
	if err != nil {
		return unanswerable(err)
	}
	name, classes := e.view.probe(e.kind, e.values)
	return verdict(alone.Locate(alone.Catalog().Named(e.kind, id)[0].Stored().Key, name, classes))
}

// Location says whether the name in a query is inside a stored domain, and why.
func Location(v *View, domain model.Item, query url.Values) templ.Component {
	name, classes := v.probe(domain.Kind(), query)
	if name == "" {
		return templ.NopComponent
	}
	return verdict(v.snapshot.Locate(domain.Stored().Key, name, classes))
}

// probe reads the name to test. A user's id stands for their DN.
func (v *View) probe(kind model.Kind, values url.Values) (name string, classes []string) {
	name = strings.TrimSpace(values.Get(probeInput))
	if user := v.snapshot.User(name); user != nil && kind == model.KindSubjectDomain {
		name = v.catalog.UserDN(user).String()
	}
	return name, ui.Lines(strings.ReplaceAll(values.Get(probeClassesInput), ",", "\n"))
}

func verdict(inside bool, why string) templ.Component {
	if inside {
		return remark(ui.Good, "Inside.", why+".")
	}
	return remark(ui.Warn, "Outside.", why+".")
}

// unanswerable stands in for a preview of a form that is at fault.
func unanswerable(err error) templ.Component {
	return remark(ui.Neutral, "No answer yet:", problemsIn(err)[0].Message)
}
