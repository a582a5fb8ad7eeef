package review

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
)

// maxSearchWords keeps a pasted page from becoming a query too large to run.
const maxSearchWords = 20

// Item is one assignment under review.
type Item struct {
	Number int
	// Assignment has the terms that it had when the review began, and today's names.
	Assignment model.Assignment
	UserName   string

	Verdict   Verdict
	Note      string
	Decided   time.Time
	DecidedBy string

	searchable string
}

// Drift is what has become of an assignment since its review began.
type Drift string

// The kinds of drift.
const (
	Unchanged Drift = ""
	Altered   Drift = "altered"
	Expired   Drift = "expired"
	Gone      Drift = "gone"
)

// Current returns the assignment as it is now, unless it has gone. One that was
// moved to another user or role is no longer the one under review.
func (i Item) Current(s *rbac.Snapshot, now time.Time) (*model.Assignment, Drift) {
	was := i.Assignment
	switch is, _ := s.Get(was.Key).(*model.Assignment); {
	case is == nil || is.UserKey != was.UserKey || is.RoleKey != was.RoleKey:
		return nil, Gone
	case is.Period().HasEnded(now):
		return is, Expired
	case !is.From.Equal(was.From) || !is.Until.Equal(was.Until) || is.ScheduleKey != was.ScheduleKey:
		return is, Altered
	default:
		return is, Unchanged
	}
}

// ItemQuery chooses among a review's items. Its zero value is all that the viewer may see.
type ItemQuery struct {
	// Yours keeps those that fall to the viewer.
	Yours bool
	// Verdict is nil for any.
	Verdict *Verdict
	Role    model.Key
	Search  string
	// A Limit of zero is none.
	Offset, Limit int
}

// Items returns a page of a review's items, by person, and counts them all.
func (s *Sheet) Items(ctx context.Context, q ItemQuery) (items []Item, total int, err error) {
	where, args := `review_id = ?`, []any{s.ID}
	and := func(term string, values ...any) { where, args = where+` AND `+term, append(args, values...) }
	if q.Yours || !s.Viewer.SeesAll() {
		term, values := s.yours()
		and(term, values...)
	}
	if q.Verdict != nil {
		and(`verdict = ?`, string(*q.Verdict))
	}
	if q.Role != 0 {
		and(`role_key = ?`, q.Role)
	}
	words := strings.Fields(namekey.Searchable(q.Search))
	for _, word := range words[:min(len(words), maxSearchWords)] {
		and(`instr(searchable, ?) > 0`, word)
	}
	db := s.Viewer.door.Store().DB()
	if err := db.QueryRowContext(ctx, `SELECT count(*) FROM review_items WHERE `+where, args...).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("counting the items of review %d: %w", s.ID, err)
	}
	if q.Limit == 0 {
		q.Limit = -1
	}
	items, err = readItems(ctx, db, s.Viewer.Snapshot, where+` ORDER BY number LIMIT ? OFFSET ?`, append(args, q.Limit, q.Offset)...)
	return items, total, err
}

func readItems(ctx context.Context, db store.Querier, s *rbac.Snapshot, where string, args ...any) (items []Item, err error) {
	err = store.EachRow(ctx, db, func(rows *sql.Rows) error {
		var item Item
		var from, until, decided sql.NullInt64
		a := &item.Assignment
		err := rows.Scan(&item.Number, &a.Key, &a.UserKey, &a.RoleKey, &a.User, &item.UserName, &a.Role, &from, &until,
			&a.ScheduleKey, &a.Schedule, &a.Source, &a.Reason, &item.Verdict, &item.Note, &decided, &item.DecidedBy)
		a.From, a.Until, item.Decided = store.Time(from), store.Time(until), store.Time(decided)
		if user, ok := s.Get(a.UserKey).(*model.User); ok {
			a.User, item.UserName = user.ID, user.Name
		}
		if role := s.Catalog().Get(a.RoleKey); role != nil {
			a.Role = s.Catalog().Label(role)
		}
		items = append(items, item)
		return err
	}, `SELECT number, assignment_key, user_key, role_key, user_id, user_name, role_name, starts_at, ends_at,
		schedule_key, schedule, source, reason, verdict, note, decided_at, decided_by FROM review_items WHERE `+where, args...)
	if err != nil {
		return nil, fmt.Errorf("reading the items of a review: %w", err)
	}
	return items, nil
}
