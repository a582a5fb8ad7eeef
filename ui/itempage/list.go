package itempage

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// Listing is one page of a kind's list.
type Listing struct {
	Kind   model.Kind
	Items  []model.Item
	Paging ui.Paging
	// Err says why the query could not be used.
	Err error
}

// filter narrows a list by one parameter of the query.
type filter struct {
	name, label string
	// options, the first of which is "all", make it a choice. Otherwise it names an item of the kind.
	options []ui.Option
	kind    model.Kind
	// keeps tests an item against a chosen option. The store does that for people.
	keeps func(item model.Item, option string) bool
}

// byReference keeps what names an item.
func byReference(name string, kind model.Kind) filter {
	return filter{name: name, label: ui.Capital(kind.Noun()), kind: kind}
}

// byClass keeps the items whose class is the chosen option.
func byClass[T model.Item](name, label string, class func(T) string, options ...ui.Option) filter {
	return filter{name: name, label: label, options: options, keeps: func(item model.Item, option string) bool { return class(item.(T)) == option }}
}

// Filtered returns the item of a kind that a parameter of a list's query names, or nil if it is empty.
func (v *View) Filtered(query url.Values, name string, kind model.Kind) (model.Item, error) {
	text := strings.TrimSpace(query.Get(name))
	if item := v.named(kind, text); item != nil || text == "" {
		return item, nil
	}
	_, err := v.catalog.Find(kind, text)
	return nil, model.Errorf(model.Invalid, "%v", err)
}

// Definitions searches and filters the items of a kind that is not people, in the order of their names.
func (v *View) Definitions(kind model.Kind, query url.Values) ([]model.Item, error) {
	items := slices.Clone(v.catalog.List(kind))
	for _, f := range kinds[kind].filters(v) {
		if option := query.Get(f.name); f.options != nil && option != "" {
			items = slices.DeleteFunc(items, func(item model.Item) bool { return !f.keeps(item, option) })
		} else if named, err := v.Filtered(query, f.name, f.kind); err != nil {
			return nil, err
		} else if named != nil {
			items = slices.DeleteFunc(slices.Clone(v.naming(named)), notAmong(items))
		}
	}
	if search := strings.TrimSpace(query.Get("q")); search != "" {
		items = slices.DeleteFunc(items, func(item model.Item) bool { return !namekey.Matches(search, v.searchedTexts(item)...) })
	}
	if kind != model.KindAuthority { // this installation stays first
		names := make(map[model.Item]string, len(items))
		for _, item := range items {
			names[item] = namekey.Searchable(v.sortName(item))
		}
		slices.SortStableFunc(items, func(a, b model.Item) int { return cmp.Compare(names[a], names[b]) })
	}
	return items, nil
}

func notAmong(items []model.Item) func(model.Item) bool {
	among := make(map[model.Item]bool, len(items))
	for _, item := range items {
		among[item] = true
	}
	return func(item model.Item) bool { return !among[item] }
}

// sortName is the text of an item's first column.
func (v *View) sortName(item model.Item) string {
	if grant, ok := item.(*model.Grant); ok {
		return strings.Join(grant.Roles, " ")
	}
	return v.catalog.Label(item)
}

func (v *View) searchedTexts(item model.Item) []string {
	texts := append(kinds[item.Kind()].searched(item), v.catalog.Label(item))
	for _, reference := range item.References() {
		if *reference.Name != model.DefaultRoleType { // or a search for "role" would find them all
			texts = append(texts, *reference.Name)
		}
	}
	return texts
}

// table is a page of a list, cell by cell.
type table struct {
	nameHeading string
	columns     []string
	// facts has those of each item.
	facts [][]fact
}

// table leaves out the columns in which the page has nothing to show.
func (l Listing) table(v *View) table {
	pages := kinds[l.Kind]
	t := table{nameHeading: pages.nameHeading}
	for _, item := range l.Items {
		t.facts = append(t.facts, pages.facts(v, item))
	}
	for _, column := range pages.columns {
		if slices.ContainsFunc(t.facts, func(facts []fact) bool { return cellOf(facts, column).pieces != nil }) {
			t.columns = append(t.columns, column)
		}
	}
	return t
}

func (t table) headings() []string {
	if t.nameHeading == "" {
		return slices.Concat(t.columns, []string{""})
	}
	return slices.Concat([]string{t.nameHeading}, t.columns, []string{""})
}

// isNarrowed reports whether a query hides any of the list.
func (l Listing) isNarrowed(v *View, query url.Values) bool {
	return query.Get("q") != "" || l.Paging.Number > 1 ||
		slices.ContainsFunc(kinds[l.Kind].filters(v), func(f filter) bool { return query.Get(f.name) != "" })
}

// cellOf returns the fact that belongs under a heading.
func cellOf(facts []fact, heading string) fact {
	for _, f := range facts {
		if f.term == strings.TrimLeft(heading, "~>") {
			return f.brief()
		}
	}
	return fact{}
}
