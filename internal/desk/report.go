package desk

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// maxNamed is how many roles or steps a sentence names.
const maxNamed = 4

// Report says what the change did, once it is made.
func (p *Preview) Report() string {
	ending := "Ended %[2]s for %[1]s."
	if !cmp.Or(p.Task.On, p.Task.From).IsZero() {
		ending = "Set the end of %[2]s for %[1]s."
	}
	formats := map[Verb]string{Ending: ending, Giving: "Gave %s %s.", Changing: "Changed the terms of %[2]s for %[1]s.", Disabling: "Disabled %[1]s."}
	var sentences []string
	for _, verb := range []Verb{Ending, Giving, Changing, Disabling} {
		if who, roles := p.touched(verb); who != "" {
			sentences = append(sentences, fmt.Sprintf(formats[verb], who, roles))
		}
	}
	if sentences != nil {
		return strings.Join(sentences, " ")
	}
	if steps := p.Outcomes[0].Steps; len(p.Outcomes) == 1 && len(steps) == 1 && steps[0].Obstacle != nil {
		return steps[0].Obstacle.Message + ", so nothing was changed."
	}
	return "There was nothing to change."
}

// touched puts into words the people and roles of the ready steps that have a verb.
func (p *Preview) touched(verb Verb) (who, roles string) {
	people, names := map[*model.User]bool{}, []string{}
	for _, outcome := range p.Outcomes {
		for _, step := range outcome.Steps {
			if !step.Ready() || step.Verb != verb {
				continue
			}
			people[outcome.User], who = true, outcome.User.ID
			if step.Role != nil && !slices.Contains(names, step.Role.Name) {
				names = append(names, step.Role.Name)
			}
		}
	}
	if len(people) > 1 {
		who = phrase.Count(len(people), "person", "people")
	}
	if len(names) > 1 {
		return who, "the roles " + phrase.Some(names, maxNamed)
	}
	return who, "the role " + phrase.And(names)
}

// LeftUndone reminds of the steps that somebody else has to take.
func (p *Preview) LeftUndone() []model.Problem {
	var left []string
	for _, outcome := range p.Outcomes {
		for _, step := range outcome.Steps {
			switch {
			case !step.Blocked():
			case step.Role == nil:
				left = append(left, "disabling "+outcome.User.ID)
			case step.Verb == Ending:
				left = append(left, "ending "+step.Role.Name+" for "+outcome.User.ID)
			default:
				left = append(left, "giving "+step.Role.Name+" to "+outcome.User.ID)
			}
		}
	}
	if left == nil {
		return nil
	}
	return []model.Problem{{Message: "Left undone: " + phrase.Some(left, maxNamed) + "."}}
}

// Refusal names the steps that cannot be taken, or is nil if there are none.
func (p *Preview) Refusal() error {
	refusal := &model.Error{Fault: model.Unapproved}
	for _, outcome := range p.Outcomes {
		for _, step := range outcome.Steps {
			o := step.Obstacle
			if !step.Blocked() {
				continue
			}
			if o.Cause == Yourself || o.Cause == OutOfScope {
				refusal.Fault = model.Forbidden
			} else if o.Cause != Approval && refusal.Fault != model.Forbidden {
				refusal.Fault = model.Refused
			}
			problem := model.Problem{Kind: model.KindUser, Label: outcome.User.ID, Message: o.Message}
			if o.Conflicts != nil {
				problem.Constraint, problem.Paths = o.Conflicts[0].Constraint, o.Conflicts[0].Paths
			}
			if len(refusal.Problems) < maxProblems {
				refusal.Problems = append(refusal.Problems, problem)
			} else {
				refusal.More++
			}
		}
	}
	if refusal.Problems == nil {
		return nil
	}
	return refusal
}
