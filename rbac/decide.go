package rbac

// Decide reports whether a request is allowed. For a user's id and a grant with
// no condition it allocates nothing. Explain gives the same answer with its reasons.
func (s *Snapshot) Decide(r Request) bool {
	// The subject comes first, so that fetching their card overlaps the rest.
	c := s.cards.Get(idFingerprint(r.Subject))
	a := s.policy.actions[r.Action]
	if a == nil || r.At.IsZero() || r.unmetContext() != "" || len(r.Args) > 0 && a.unfitArg(r.Args, s.policy.catalog.Zone()) != nil {
		return false
	}
	var listBuffer [8][]*permission
	lists := s.policy.appendPermissions(listBuffer[:0], a, &r)
	if len(lists) == 0 {
		return false
	}

	var roleBuffer [32]roleID
	roles, g, onCard := s.appendFromCard(roleBuffer[:0], c, &r)
	var conditions *scope
	switch {
	case onCard:
	case r.supposes():
		conditions = s.newScope(r, a)
		subject := conditions.subject()
		if subject.fault != "" {
			return false
		}
		roles, g = subject.active, subject.group
	default:
		p := s.findPerson(r.Subject)
		g = s.groupOf(p, r.Subject)
		roles = s.appendHeld(roleBuffer[:0], p, r.At)
	}

	for _, list := range lists {
		for _, p := range list {
			if p.when == nil && anyIn(roles, &p.holders) {
				return true
			}
		}
	}
	for _, list := range lists {
		for _, p := range list {
			granted := anyIn(roles, &p.holders)
			for i := 0; !granted && i < len(p.intricate); i++ {
				if grant := p.intricate[i]; s.policy.meets(grant, roles, g) {
					granted = grant.when == nil || s.scopeFor(&conditions, &r, a).satisfies(grant.when)
				}
			}
			if granted && (p.when == nil || s.scopeFor(&conditions, &r, a).satisfies(p.when)) {
				return true
			}
		}
	}
	return false
}

// appendPermissions appends the lists of permissions that hold a request's action and target.
func (p *policy) appendPermissions(lists [][]*permission, a *action, r *Request) [][]*permission {
	var dnBuffer [160]byte
	t, err := readTarget(r.Target, dnBuffer[:0])
	if err != nil {
		return lists
	}
	var domainBuffer [6]*domain
	domains := domainBuffer[:0]
	if t.placed {
		domains = p.targetDomains.appendHolding(domains, &t.place, r.Resource)
	}
	if !a.possibleIn(domains) {
		return lists
	}
	return a.appendListing(lists, &t, domains)
}

// appendFromCard appends the roles held, if the card alone can tell.
func (s *Snapshot) appendFromCard(roles []roleID, c *card, r *Request) (_ []roleID, g *group, ok bool) {
	if c == nil || r.supposes() || !(span{int64(c.start), int64(c.end)}).covers(r.At.Unix()) {
		return nil, nil, false
	}
	g = s.groups.get(c.group)
	for _, id := range c.roles[:c.count] {
		if !g.lasting.Test(uint(id)) {
			return nil, nil, false
		}
		roles = append(roles, roleID(id))
	}
	return roles, g, true
}

// meets reports whether some active roles are all that a grant asks for, its condition aside.
func (p *policy) meets(grant *grant, active []roleID, g *group) bool {
	for _, needed := range grant.roles {
		if !p.reach(active, needed) {
			return false
		}
	}
	return len(grant.roles) > 0 || grant.item.Public && len(g.domains) > 0
}
