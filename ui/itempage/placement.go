package itempage

import (
	"cmp"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// maxPlaces is how many other DNs a user's form offers.
const maxPlaces = 6

// placement says which subject domains hold a user's DN, and offers DNs in the others.
type placement struct {
	dn     string
	inside []string
	others []place
}

type place struct{ domain, dn string }

// placeUser draws the placement of the user as typed.
func (e *Editor) placeUser() templ.Component {
	typed, _ := e.typed() // only the id and the DN matter here
	user := &model.User{ID: typed.Ident(), DN: typed.(*model.User).DN}
	if user.ID == "" && user.DN == "" {
		return templ.NopComponent
	}
	user.ID = cmp.Or(user.ID, "ID")
	if problems := model.Tidy(user); problems != nil {
		return remark(ui.Warn, "", ui.Capital(problems[0].Message))
	}
	v := e.view
	p := placement{dn: v.catalog.UserDN(user).String()}
	for _, domain := range v.catalog.SubjectDomains {
		if inside, _ := v.snapshot.Locate(domain.Key, p.dn, nil); inside {
			p.inside = append(p.inside, domain.ID)
		} else if dn := v.nameInside(domain, user.ID); dn != "" && len(p.others) < maxPlaces {
			p.others = append(p.others, place{domain.ID, dn})
		}
	}
	return placementOf(p)
}

// nameInside returns a DN for a user that a domain holds, or nothing if the usual shapes do not fit.
func (v *View) nameInside(domain *model.SubjectDomain, id string) string {
	for _, include := range domain.Include {
		root, _ := model.ParseDN(include.DN) // it is stored, so it parses
		if root.IsZero() {
			root = v.catalog.BaseDN()
		}
		people, _ := root.Child("ou", "people")
		for _, parent := range []model.DN{root, people} {
			if dn, err := parent.Child("uid", id); err == nil {
				if inside, _ := v.snapshot.Locate(domain.Key, dn.String(), nil); inside {
					return dn.String()
				}
			}
		}
	}
	return ""
}
