package rbac

import (
	"fmt"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
)

// Holding is a role that a subject was given, or is supposed or claims to have,
// and whether it counts at some time.
type Holding struct {
	// Role is nil for a supposed or claimed role that the model does not know.
	Role *model.Role
	// Assignment is nil for a supposed or claimed role.
	Assignment *model.Assignment
	Counts     bool
	// Why says why it does not count.
	Why string
}

// Holdings returns each of a user's assignments with whether it counts at a time.
func (s *Snapshot) Holdings(user model.Key, at time.Time) (holdings []Holding) {
	p := s.person(user)
	for i := 0; p != nil && i < len(p.holdings); i++ {
		h := &p.holdings[i]
		holding := Holding{Role: s.policy.roles[h.role].item, Assignment: s.assignment(p, h), Counts: s.counts(p, h, at)}
		if !holding.Counts {
			holding.Why = s.whyNot(p, h, at)
		}
		holdings = append(holdings, holding)
	}
	return holdings
}

func (s *Snapshot) counts(p *person, h *holding, at time.Time) bool {
	return !p.user.Disabled && h.span.covers(at.Unix()) && s.groups.get(p.group).admits(h, at.Unix()) && s.onSchedule(h, at)
}

func (s *Snapshot) onSchedule(h *holding, at time.Time) bool {
	if h.schedule == 0 {
		return true
	}
	schedule := s.policy.schedules[h.schedule]
	return schedule != nil && schedule.Covers(at, s.policy.catalog.Zone())
}

func (s *Snapshot) whyNot(p *person, h *holding, at time.Time) string {
	period, zone, second := h.span.period(), s.policy.catalog.Zone(), at.Unix()
	switch {
	case second >= h.span.end:
		return "it ended on " + model.FormatTime(period.End, zone)
	case p.user.Disabled:
		return disabled(p.user)
	case second < h.span.start:
		return "it starts only on " + model.FormatTime(period.Start, zone)
	case !s.onSchedule(h, at):
		return offSchedule(s.assignment(p, h).Schedule, at, zone)
	}
	return s.policy.whyNoRule(s.groups.get(p.group), s.policy.catalog.UserDN(p.user), h.role, true, span{second, second + 1})
}

func disabled(user *model.User) string { return user.ID + " is disabled" }

func offSchedule(schedule string, at time.Time, zone *time.Location) string {
	return fmt.Sprintf("it is held only during %s, and %s %s is outside that", schedule, at.In(zone).Format("Monday"), model.FormatTime(at, zone))
}

// appendHeld appends the roles of a person's assignments that count at a time.
func (s *Snapshot) appendHeld(roles []roleID, p *person, at time.Time) []roleID {
	for i := 0; p != nil && i < len(p.holdings); i++ {
		if h := &p.holdings[i]; s.counts(p, h, at) {
			roles = append(roles, h.role)
		}
	}
	return roles
}

// groupOf returns the group of a person, or of a subject who is not in the model.
func (s *Snapshot) groupOf(p *person, name string) *group {
	if p != nil {
		return s.groups.get(p.group)
	}
	return s.policy.newGroup(s.policy.domainsHolding(nil, appendSubjectDN(nil, name)))
}

// subject is who a request is about, with its suppositions worked in.
type subject struct {
	person *person
	dn     model.DN
	group  *group
	// held are the roles that conditions see, and active those that grants do.
	held, active []roleID
	// offered is what became of each supposed or claimed role.
	offered []Holding
	// fault says why the supposed session could not exist.
	fault string
}

func (s *Snapshot) subjectOf(r *Request) *subject {
	who := &subject{person: s.findPerson(r.Subject)}
	who.group = s.groupOf(who.person, r.Subject)
	if who.person != nil {
		who.dn = s.policy.catalog.UserDN(who.person.user)
	} else {
		who.dn, _ = model.ParseDN(r.Subject) // one that is not a DN has the empty DN
	}
	if r.Roles == nil {
		who.held = s.appendHeld(nil, who.person, r.At)
	}
	if who.active = who.held; r.Roles != nil || r.Claims != nil {
		who.active = s.weighOffers(who, r)
		who.held = slices.Concat(who.held, who.active)
	}
	if r.ActiveRoles != nil {
		who.activate(s.policy, r.ActiveRoles)
	}
	return who
}

func (who *subject) activate(p *policy, names []string) {
	var active []roleID
	for _, name := range names {
		item, err := p.catalog.Find(model.KindRole, name)
		if err != nil {
			who.fault = err.Error()
			break
		}
		id := p.roleIDs[item.Stored().Key]
		if !p.reach(who.active, id) {
			who.fault = p.roles[id].label + " is not held, and so cannot be activated"
			break
		}
		active = append(active, id)
	}
	who.active = active
}
