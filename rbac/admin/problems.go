package admin

import (
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/model"
)

// maxProblems is how many an error lists; the rest are counted.
const maxProblems = 200

func (p *planner) fail(fault model.Fault, problem model.Problem) {
	if p.faults == nil {
		p.faults = map[model.Fault][]model.Problem{}
	}
	p.faults[fault] = append(p.faults[fault], problem)
}

// about says in a problem which draft it concerns, and where that came from.
func (p *planner) about(d *draft, problem model.Problem) model.Problem {
	if d == nil {
		return problem
	}
	problem.Kind, problem.Key, problem.Label = d.item.Kind(), 0, p.label(d)
	if d.stored != nil {
		problem.Key = d.key()
	}
	if d.edit != nil {
		problem.Origin = d.edit.Origin
	}
	return problem
}

func (p *planner) invalid(d *draft, field, format string, args ...any) {
	p.fail(model.Invalid, p.about(d, model.Problem{Field: field, Message: fmt.Sprintf(format, args...)}))
}

func (p *planner) refuse(d *draft, field, format string, args ...any) {
	p.fail(model.Refused, p.about(d, model.Problem{Field: field, Message: fmt.Sprintf(format, args...)}))
}

func (p *planner) warn(d *draft, format string, args ...any) {
	p.warnings = append(p.warnings, p.about(d, model.Problem{Message: fmt.Sprintf(format, args...)}))
}

// failure returns the faults of the class that should be dealt with first.
func (p *planner) failure() error {
	for _, fault := range []model.Fault{model.Conflict, model.NotFound, model.Invalid, model.Refused, model.InUse, model.Unapproved} {
		if problems := p.faults[fault]; problems != nil {
			slices.SortStableFunc(problems, byOrigin)
			shown := min(len(problems), maxProblems)
			return &model.Error{Fault: fault, Problems: problems[:shown], More: len(problems) - shown}
		}
	}
	return nil
}
