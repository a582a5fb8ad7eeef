package acissue

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/rolewright/rolewright/internal/envelope"
	"github.com/rolewright/rolewright/model"
)

// basis holds a hash for each definition that users' certificates rest on, and
// under zero one for what they all share. While none changes, a new role or a
// new grant needs no look at a million users.
type basis map[model.Key]string

func (p *pass) currentBasis() basis {
	c := p.catalog
	authorities := make([]string, len(c.Authorities))
	for n, authority := range c.Authorities {
		authorities[n] = authority.ID + "=" + c.AuthorityDN(authority).Key()
	}
	b := basis{0: hashOf(c.BaseDN().Key(), jsonText(authorities), jsonText(c.SubjectDomains), jsonText(c.IssuingRules))}
	for _, schedule := range c.Schedules {
		b[schedule.Key] = hashOf(schedule.ID)
	}
	// A rule for a role covers its juniors, so the hierarchy counts where rules name roles.
	ruled := map[model.Key][]model.Key{}
	for _, rule := range c.IssuingRules {
		if role := model.Lookup[*model.Role](c, rule.Role); role != nil {
			ruled[role.Key] = append(ruled[role.Key], rule.Key)
			for _, junior := range p.snapshot.AllJuniors(role.Key) {
				ruled[junior.Key] = append(ruled[junior.Key], rule.Key)
			}
		}
	}
	for _, role := range c.Roles {
		oid := model.Lookup[*model.RoleType](c, role.Type).OID
		b[role.Key] = hashOf(role.Name, role.Type, oid, envelope.RoleURI(c, role), jsonText(ruled[role.Key]))
	}
	return b
}

func hashOf(fields ...string) string {
	h := framed{sha256.New()}
	h.texts(fields...)
	sum := h.digest()
	return hex.EncodeToString(sum[:])
}

// basisMoved reports whether the stored basis differs from the current one in
// more than additions and removals, which touch the users concerned themselves.
func (p *pass) basisMoved(ctx context.Context) (bool, error) {
	var text []byte
	var before basis
	err := p.store.DB().QueryRowContext(ctx, `SELECT ifnull(basis, '{}') FROM issuer_state`).Scan(&text)
	if err == nil {
		err = json.Unmarshal(text, &before)
	}
	if err != nil {
		return false, fmt.Errorf("reading what certificates rest on: %w", err)
	}
	for key, hash := range before {
		if now, kept := p.basis[key]; kept && now != hash {
			return true, nil
		}
	}
	return len(before) == 0, nil
}
