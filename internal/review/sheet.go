package review

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Tally counts assignments by verdict.
type Tally struct{ Keep, End, Undecided int }

// Total counts them all.
func (t Tally) Total() int { return t.Keep + t.End + t.Undecided }

func (t *Tally) add(verdict Verdict, n int) {
	switch verdict {
	case Keep:
		t.Keep += n
	case End:
		t.End += n
	default:
		t.Undecided += n
	}
}

// RoleProgress is how far the assignments of one role have come.
type RoleProgress struct {
	Key  model.Key
	Name string
	Tally
	// Reviewers is empty if the role falls to the officers.
	Reviewers []*account.Account
}

// Sheet is a review as it stands for one viewer.
type Sheet struct {
	*Review
	Viewer *Viewer
	// All counts every assignment, and Yours those that fall to the viewer.
	All, Yours Tally
	// Roles has the least advanced first.
	Roles []*RoleProgress

	person model.Key
	// yourRoles fall to the viewer. Of a role in soleReviewer, only the assignment
	// of that user does, who is its one reviewer and cannot review their own.
	yourRoles    map[model.Key]bool
	soleReviewer map[model.Key]model.Key
}

// List returns the reviews that the viewer may see, the open ones first. An empty state is any.
func (v *Viewer) List(ctx context.Context, state State) (sheets []*Sheet, err error) {
	reviews, err := readReviews(ctx, v.door.Store().DB(), `? IN (state, '')`, string(state))
	if err != nil {
		return nil, err
	}
	for _, r := range reviews {
		sheet, err := v.sheetOf(ctx, r)
		if err == nil {
			sheets = append(sheets, sheet)
		} else if model.FaultOf(err) != model.NotFound {
			return nil, err
		}
	}
	return sheets, nil
}

// Get returns a review. One in which the viewer has no part is not found.
func (v *Viewer) Get(ctx context.Context, id int64) (*Sheet, error) {
	r, err := readReview(ctx, v.door.Store().DB(), id)
	if err != nil {
		return nil, err
	}
	return v.sheetOf(ctx, r)
}

func (v *Viewer) sheetOf(ctx context.Context, r *Review) (*Sheet, error) {
	sheet := &Sheet{Review: r, Viewer: v, person: v.Person(v.Snapshot), yourRoles: map[model.Key]bool{}, soleReviewer: map[model.Key]model.Key{}}
	err := sheet.countRoles(ctx)
	if err == nil {
		sheet.shareOut()
		where, args := sheet.yours()
		err = store.EachRow(ctx, v.door.Store().DB(), func(rows *sql.Rows) error {
			var verdict Verdict
			var n int
			err := rows.Scan(&verdict, &n)
			sheet.Yours.add(verdict, n)
			return err
		}, `SELECT verdict, count(*) FROM review_items INDEXED BY review_items_by_role WHERE review_id = ? AND `+where+` GROUP BY verdict`, append([]any{r.ID}, args...)...)
	}
	if err != nil {
		return nil, fmt.Errorf("counting the decisions of review %d: %w", r.ID, err)
	}
	if !v.SeesAll() && sheet.Yours.Total() == 0 {
		return nil, errNoReview
	}
	return sheet, nil
}

func (s *Sheet) countRoles(ctx context.Context) error {
	db, catalog := s.Viewer.door.Store().DB(), s.Viewer.Snapshot.Catalog()
	var last *RoleProgress
	err := store.EachRow(ctx, db, func(rows *sql.Rows) error {
		var role RoleProgress
		var verdict Verdict
		var n int
		if err := rows.Scan(&role.Key, &verdict, &n, &role.Name); err != nil {
			return err
		}
		if last == nil || last.Key != role.Key {
			if item := catalog.Get(role.Key); item != nil {
				role.Name = catalog.Label(item)
			}
			last, s.Roles = &role, append(s.Roles, &role)
		}
		last.add(verdict, n)
		s.All.add(verdict, n)
		return nil
	}, `SELECT g.role_key, g.verdict, g.n, i.role_name
		FROM (SELECT role_key, verdict, count(*) AS n, min(number) AS first FROM review_items WHERE review_id = ?1 GROUP BY role_key, verdict) g
		CROSS JOIN review_items i ON i.review_id = ?1 AND i.number = g.first ORDER BY g.role_key`, s.ID)
	slices.SortFunc(s.Roles, func(a, b *RoleProgress) int { return cmp.Or(b.Undecided-a.Undecided, strings.Compare(a.Name, b.Name)) })
	return err
}

// shareOut finds each role's reviewers among the owners and accounts of today.
func (s *Sheet) shareOut() {
	v := s.Viewer
	for _, progress := range s.Roles {
		role, exists := v.Snapshot.Get(progress.Key).(*model.Role)
		people := map[model.Key]bool{}
		for i := range v.Accounts {
			a := &v.Accounts[i]
			named := a.Role != account.Auditor && slices.ContainsFunc(s.Reviewers, func(r Reviewer) bool { return r.Account == a.ID })
			if named || s.Owners && exists && party.Of(a).Owns(v.Snapshot, role) {
				progress.Reviewers, people[party.Of(a).Person(v.Snapshot)] = append(progress.Reviewers, a), true
				s.yourRoles[progress.Key] = s.yourRoles[progress.Key] || v.Account != nil && v.Account.ID == a.ID
			}
		}
		if !v.Is(account.Officer) {
			continue
		}
		if len(people) == 0 {
			s.yourRoles[progress.Key] = true
		} else if len(people) == 1 {
			s.soleReviewer[progress.Key] = party.Of(progress.Reviewers[0]).Person(v.Snapshot)
		}
	}
}

// yours is the SQL condition for what falls to the viewer, or was decided by them.
func (s *Sheet) yours() (where string, args []any) {
	if s.Viewer.Account == nil {
		return `0`, nil
	} else if s.State != Open {
		return `decider_account = ?`, []any{s.Viewer.Account.ID}
	}
	roles, pairs := []model.Key{}, []string{}
	for role, yours := range s.yourRoles {
		if yours {
			roles = append(roles, role)
		}
	}
	for role, user := range s.soleReviewer {
		pairs = append(pairs, fmt.Sprintf("%d:%d", role, user))
	}
	roleList, _ := json.Marshal(roles) // numbers and text cannot fail
	pairList, _ := json.Marshal(pairs)
	return `(decider_account = ? OR user_key <> ? AND (role_key IN (SELECT value FROM json_each(?)) OR role_key || ':' || user_key IN (SELECT value FROM json_each(?))))`,
		[]any{s.Viewer.Account.ID, s.person, string(roleList), string(pairList)}
}

// WhyNotDecide says why the viewer may not decide on an item, or nothing if they
// may. An officer may step in for any reviewer.
func (s *Sheet) WhyNotDecide(item Item) string {
	switch {
	case s.Viewer.Account == nil:
		return "a token made on the command line stands for no person, so it cannot review"
	case item.Assignment.UserKey == s.person:
		return "nobody reviews their own access"
	case !s.Viewer.Is(account.Officer) && !s.yourRoles[item.Assignment.RoleKey]:
		return "you are not its reviewer"
	}
	return ""
}
