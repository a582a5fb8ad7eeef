package account

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Reach is a help-desk account's scope: whom it may touch, and with which roles.
// A nil list is all of them, and an empty one none.
type Reach struct{ Domains, Roles []model.Key }

// Reach returns an account's scope.
func (r *Registry) Reach(ctx context.Context, id int64) (reach Reach, err error) {
	var domains, roles []byte
	err = r.store.DB().QueryRowContext(ctx, `SELECT ifnull(domains, 'null'), ifnull(roles, 'null') FROM helpdesk_scopes WHERE account_id = ?`, id).Scan(&domains, &roles)
	if errors.Is(err, sql.ErrNoRows) {
		return Reach{}, nil
	} else if err == nil {
		err = errors.Join(json.Unmarshal(domains, &reach.Domains), json.Unmarshal(roles, &reach.Roles))
	}
	if err != nil {
		return Reach{}, fmt.Errorf("reading the scope of account %d: %w", id, err)
	}
	return reach, nil
}

// SetReach replaces an account's scope. The catalog names it for the audit trail.
func (r *Registry) SetReach(ctx context.Context, actor string, id int64, reach Reach, catalog *model.Catalog) error {
	domains, errDomains := json.Marshal(reach.Domains)
	roles, errRoles := json.Marshal(reach.Roles)
	if err := errors.Join(errDomains, errRoles); err != nil {
		return err
	}
	return r.changeAccount(ctx, actor, id, func(tx *sql.Tx, old Account) (string, error) {
		return fmt.Sprintf("set the scope of the account %q to %s", old.Name, reach.Describe(catalog)),
			exec(ctx, tx, `INSERT OR REPLACE INTO helpdesk_scopes VALUES (?, nullif(?, 'null'), nullif(?, 'null'))`, id, string(domains), string(roles))
	})
}

// ReachOf finds a scope's subject domains and roles by name. A nil list is all.
func ReachOf(catalog *model.Catalog, domains, roles []string) (reach Reach, err error) {
	if reach.Domains, err = keysOf(catalog, model.KindSubjectDomain, "domains", domains); err == nil {
		reach.Roles, err = keysOf(catalog, model.KindRole, "roles", roles)
	}
	return reach, err
}

func keysOf(catalog *model.Catalog, kind model.Kind, field string, names []string) ([]model.Key, error) {
	if names == nil {
		return nil, nil
	}
	keys := []model.Key{}
	for _, name := range names {
		item, err := catalog.Find(kind, name)
		if err != nil {
			return nil, model.Invalidf(field, "%s", err.Error())
		}
		if key := item.Stored().Key; !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// Names is the reverse of ReachOf, without what has been deleted since.
func (r Reach) Names(catalog *model.Catalog) (domains, roles []string) {
	names := func(keys []model.Key) []string {
		if keys == nil {
			return nil
		}
		found := []string{}
		for _, key := range keys {
			if item := catalog.Get(key); item != nil {
				found = append(found, catalog.Label(item))
			}
		}
		return found
	}
	return names(r.Domains), names(r.Roles)
}

// Describe puts the scope into words: "Clerk and Buyer, for people in Staff".
func (r Reach) Describe(catalog *model.Catalog) string {
	domains, roles := r.Names(catalog)
	which, whom := phrase.Some(roles, 8), "people in "+phrase.Or(domains)
	if roles == nil {
		which = "any role"
	} else if len(roles) == 0 {
		which = "no role"
	}
	if domains == nil {
		whom = "anyone"
	} else if len(domains) == 0 {
		whom = "nobody"
	}
	return which + ", for " + whom
}

// WhyNotPerson says why a user is out of reach, or nothing if they are not.
func (r Reach) WhyNotPerson(s *rbac.Snapshot, user *model.User) string {
	if r.Domains == nil || slices.ContainsFunc(s.SubjectDomains(user.Key), func(d *model.SubjectDomain) bool { return slices.Contains(r.Domains, d.Key) }) {
		return ""
	}
	return user.ID + " is outside the subject domains that your account looks after"
}

// WhyNotRole says why a role is out of reach, or nothing if it is not.
func (r Reach) WhyNotRole(s *rbac.Snapshot, role *model.Role) string {
	if r.Roles == nil {
		return ""
	}
	if !slices.Contains(r.Roles, role.Key) {
		return s.Catalog().Label(role) + " is not among the roles that your account looks after"
	}
	for _, junior := range s.AllJuniors(role.Key) {
		if !slices.Contains(r.Roles, junior.Key) {
			return fmt.Sprintf("%s inherits %s, which is not among the roles that your account looks after", s.Catalog().Label(role), s.Catalog().Label(junior))
		}
	}
	return ""
}
