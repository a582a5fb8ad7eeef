package model

import (
	"cmp"

	"github.com/rolewright/rolewright/internal/namekey"
)

// Subtree is a root and the layers below it, less its exclusions. The root is
// the URL if there is one and otherwise the DN; the empty DN is the world.
type Subtree struct {
	DN  string `json:"dn,omitempty"`
	URL string `json:"url,omitempty"`
	// Min and Max count layers from the root, which is layer 0. A nil Max is no limit.
	Min     int       `json:"min,omitempty"`
	Max     *int      `json:"max,omitempty"`
	Exclude []Subtree `json:"exclude,omitempty"`
}

// Root returns the URL or DN at the top of the subtree.
func (s Subtree) Root() string { return cmp.Or(s.URL, s.DN) }

// SubjectDomain is a set of people, described by their DNs.
type SubjectDomain struct {
	Meta    `json:"-"`
	ID      string    `json:"id"`
	Include []Subtree `json:"include,omitempty"`
}

// Kind implements Item.
func (*SubjectDomain) Kind() Kind { return KindSubjectDomain }

// Ident implements Item.
func (d *SubjectDomain) Ident() string { return d.ID }

// References implements Item.
func (*SubjectDomain) References() []Reference { return nil }

func (d *SubjectDomain) tidy(c *checker) {
	c.name("id", &d.ID)
	c.includes(d.Include)
	for _, include := range d.Include {
		if include.URL != "" {
			c.fail("include", "a subject domain is made of DNs, not of URLs such as %q", include.URL)
		}
	}
}

// TargetDomain is a set of targets, described by their DNs or URLs.
type TargetDomain struct {
	Meta    `json:"-"`
	ID      string    `json:"id"`
	Include []Subtree `json:"include,omitempty"`
	// ObjectClasses must all be presented by a target, in any letter case.
	ObjectClasses []string `json:"object_classes,omitempty"`
}

// Kind implements Item.
func (*TargetDomain) Kind() Kind { return KindTargetDomain }

// Ident implements Item.
func (d *TargetDomain) Ident() string { return d.ID }

// References implements Item.
func (*TargetDomain) References() []Reference { return nil }

func (d *TargetDomain) tidy(c *checker) {
	c.name("id", &d.ID)
	c.includes(d.Include)
	c.names("object_classes", &d.ObjectClasses)
	for _, include := range d.Include {
		if dn, err := ParseDN(include.DN); err == nil && dn.Within(DN{key: TargetRoot}) {
			c.fail("include", "%s is reserved; list targets such as invoice:* in the permission itself", TargetRoot)
		}
	}
}

func (c *checker) includes(includes []Subtree) {
	for i := range includes {
		include := &includes[i]
		if !c.subtree(include) {
			continue
		}
		for j := range include.Exclude {
			switch exclude := &include.Exclude[j]; {
			case !c.subtree(exclude):
			case len(exclude.Exclude) > 0:
				c.fail("include", "the exclusion %q cannot have exclusions of its own", exclude.Root())
			case !rootWithin(*exclude, *include):
				c.fail("include", "the exclusion %q is not at or below %q, so it would exclude nothing", exclude.Root(), include.Root())
			}
		}
	}
}

func (c *checker) subtree(s *Subtree) (ok bool) {
	before := len(c.problems)
	c.line("include", &s.DN, MaxTextLength)
	c.line("include", &s.URL, MaxTextLength)
	if _, err := ParseDN(s.DN); err != nil {
		c.fail("include", "%v", err)
	}
	if s.URL != "" {
		if _, err := namekey.ParseURLPattern(s.URL); err != nil {
			c.fail("include", "%q is not a usable URL: %v", s.URL, err)
		} else if s.DN != "" {
			c.fail("include", "give either a dn or a url, not both")
		}
	}
	switch {
	case s.Min < 0 || s.Max != nil && *s.Max < 0:
		c.fail("include", "min and max count layers from 0 up")
	case s.Max != nil && s.Min > *s.Max:
		c.fail("include", "min %d is above max %d for %q", s.Min, *s.Max, s.Root())
	}
	return len(c.problems) == before
}

// rootWithin takes subtrees whose roots are known to parse.
func rootWithin(inner, outer Subtree) bool {
	if (inner.URL == "") != (outer.URL == "") {
		return false
	}
	if inner.URL != "" {
		a, _ := namekey.ParseURLPattern(inner.URL)
		b, _ := namekey.ParseURLPattern(outer.URL)
		_, below := b.Layer(&a, true)
		return below
	}
	a, _ := ParseDN(inner.DN)
	b, _ := ParseDN(outer.DN)
	return a.Within(b)
}
