package model

import (
	"cmp"
	"slices"
	"strings"
)

// ArgType is the type that an action's argument is converted to before any condition sees it.
type ArgType string

// The argument types.
const (
	ArgString ArgType = "string"
	ArgInt    ArgType = "int"
	ArgDouble ArgType = "double"
	ArgBool   ArgType = "bool"
	ArgTime   ArgType = "time"
	ArgDN     ArgType = "dn"
)

// ArgTypes lists the argument types.
func ArgTypes() []ArgType {
	return []ArgType{ArgString, ArgInt, ArgDouble, ArgBool, ArgTime, ArgDN}
}

// Arg is a declared argument of an action.
type Arg struct {
	Name string  `json:"name"`
	Type ArgType `json:"type"`
}

// Action is something that can be done to a target. Its name is matched exactly.
type Action struct {
	Meta `json:"-"`
	Name string `json:"name"`
	Args []Arg  `json:"args,omitempty"`
	// Domains, if any, are the only target domains in which it can be granted.
	Domains []string `json:"domains,omitempty"`
}

// Kind implements Item.
func (*Action) Kind() Kind { return KindAction }

// Ident implements Item.
func (a *Action) Ident() string { return a.Name }

// References implements Item.
func (a *Action) References() []Reference {
	return referenceList{}.all("domains", KindTargetDomain, a.Domains)
}

func (a *Action) tidy(c *checker) {
	if c.name("name", &a.Name); a.Name == AllActions {
		c.fail("name", "%s stands for all actions and cannot name one", AllActions)
	}
	for i := range a.Args {
		arg := &a.Args[i]
		c.optionalName("args", &arg.Name)
		arg.Type = cmp.Or(ArgType(strings.ToLower(strings.TrimSpace(string(arg.Type)))), ArgString)
		switch {
		case arg.Name == "":
			c.fail("args", "an argument has no name")
		case !slices.Contains(ArgTypes(), arg.Type):
			c.fail("args", "the argument %q has the type %q; use string, int, double, bool, time or dn", arg.Name, arg.Type)
		case slices.ContainsFunc(a.Args[:i], func(earlier Arg) bool { return earlier.Name == arg.Name }):
			c.fail("args", "the argument %q is declared twice", arg.Name)
		}
	}
	c.names("domains", &a.Domains)
}
