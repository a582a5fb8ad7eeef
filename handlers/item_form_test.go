package handlers_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// desk is a console with an administrator at it.
type desk struct {
	*consoletest.Console
	*consoletest.Client
	t *testing.T
}

func newDesk(t *testing.T, yamls ...string) desk {
	t.Helper()
	c := consoletest.New(t)
	for _, yaml := range yamls {
		c.Commit(modeltest.Import(t, yaml))
	}
	return desk{c, c.As(account.Administrator), t}
}

func (d desk) item(kind model.Kind, name string) model.Item {
	d.t.Helper()
	return d.Door.Snapshot().Get(d.Key(kind, name))
}

func (d desk) address(kind model.Kind, name string) string {
	d.t.Helper()
	return ui.URLOf(d.item(kind, name))
}

func (d desk) open(address string) *pageForm {
	d.t.Helper()
	return d.formOn(d.Get(address).Want(200))
}

// pageForm is the form of a page as a browser without scripts would send it.
type pageForm struct {
	desk
	action string
	values url.Values
	// inputs are the names of all its controls, and marked of those at fault.
	inputs, marked []string
	buttons        map[string][]url.Values
}

func attributeOf(n *html.Node, name string) (value string, has bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func textIn(n *html.Node) (text string) {
	for child := range n.Descendants() {
		if child.Type == html.TextNode {
			text += child.Data
		}
	}
	return text
}

func (d desk) formOn(page *consoletest.Response) *pageForm {
	d.t.Helper()
	document, err := html.Parse(strings.NewReader(page.Body))
	if err != nil {
		d.t.Fatal(err)
	}
	for n := range document.Descendants() {
		if class, _ := attributeOf(n, "class"); n.Data == "form" && class == "form" {
			f := &pageForm{desk: d, values: url.Values{}, buttons: map[string][]url.Values{}}
			f.action, _ = attributeOf(n, "action")
			for control := range n.Descendants() {
				f.take(control)
			}
			return f
		}
	}
	d.t.Fatalf("there is no form at %s:\n%s", page.Path, page.Text())
	return nil
}

func (f *pageForm) take(n *html.Node) {
	name, named := attributeOf(n, "name")
	if !named {
		return
	}
	value, hasValue := attributeOf(n, "value")
	_, checked := attributeOf(n, "checked")
	if _, invalid := attributeOf(n, "aria-invalid"); invalid {
		f.marked = append(f.marked, name)
	}
	f.inputs = append(f.inputs, name)
	switch inputType, _ := attributeOf(n, "type"); {
	case n.Data == "button":
		label := strings.TrimSpace(textIn(n))
		f.buttons[label] = append(f.buttons[label], url.Values{name: {value}})
	case n.Data == "textarea":
		f.values.Add(name, strings.ReplaceAll(textIn(n), "\n", "\r\n"))
	case n.Data == "select":
		for option := range n.ChildNodes() {
			if _, selected := attributeOf(option, "selected"); option.Data == "option" && (selected || !f.values.Has(name)) {
				value, _ = attributeOf(option, "value")
				f.values.Set(name, value)
			}
		}
	case inputType != "checkbox" && inputType != "radio", checked && hasValue:
		f.values.Add(name, value)
	case checked:
		f.values.Add(name, "on")
	}
}

// set types into inputs, given as names and values. A name that is repeated takes several.
func (f *pageForm) set(pairs ...string) *pageForm {
	f.t.Helper()
	typed := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if !slices.Contains(f.inputs, pairs[i]) {
			f.t.Fatalf("the form for %s has no input %q, only %q", f.action, pairs[i], f.inputs)
		}
		typed.Add(pairs[i], pairs[i+1])
		f.values[pairs[i]] = typed[pairs[i]]
	}
	return f
}

func (f *pageForm) send() *consoletest.Response { return f.PostForm(f.action, f.values) }

func (f *pageForm) preview() *consoletest.Response {
	f.t.Helper()
	return f.PostForm(f.action+"/preview", f.values).Want(200)
}

// press presses the nth button with a label, which must not save, and returns the page.
func (f *pageForm) press(label string, nth int) *consoletest.Response {
	f.t.Helper()
	if nth >= len(f.buttons[label]) {
		f.t.Fatalf("the form for %s has %d buttons %q", f.action, len(f.buttons[label]), label)
	}
	before := f.Door.Snapshot()
	page := f.Do("POST", f.action, "application/x-www-form-urlencoded", f.values.Encode()+"&"+f.buttons[label][nth].Encode()).Want(200)
	if *f = *f.formOn(page); f.Door.Snapshot() != before {
		f.t.Errorf("%q changed the model", label)
	}
	return page
}
