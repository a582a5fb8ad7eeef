package store

import (
	"context"
	"database/sql"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// maxSearchWords bounds the work that one search can ask for.
const maxSearchWords = 8

// Standing says where an assignment's dates lie against a time.
type Standing string

// The standings. The empty one is any.
const (
	Current  Standing = "current"
	Future   Standing = "future"
	Ended    Standing = "ended"
	NotEnded Standing = "not-ended"
)

// UserQuery selects users. Fields left out select all.
type UserQuery struct {
	// Search finds every word in the name, id or e-mail, ignoring case and accents.
	Search   string
	Disabled *bool
	// Roles, unless nil, selects those assigned one of them and not past its end at At.
	Roles []model.Key
	// WithoutRoles selects those who have no such assignment of any role.
	WithoutRoles  bool
	At            time.Time
	Offset, Limit int
}

// Users returns a page of users in the order of their names, and how many match in all.
func (s *Store) Users(ctx context.Context, q UserQuery) (keys []model.Key, total int, err error) {
	var f filter
	f.search(q.Search)
	f.add(q.Disabled != nil, `disabled = ?`, q.Disabled)
	const unended = `(valid_until IS NULL OR valid_until > ?)`
	f.add(q.Roles != nil, `key IN (SELECT user_key FROM assignments WHERE role_key IN `+keyList(q.Roles)+` AND `+unended+`)`, q.At.Unix())
	f.add(q.WithoutRoles, `NOT EXISTS (SELECT 1 FROM assignments WHERE user_key = users.key AND `+unended+`)`, q.At.Unix())
	return s.keys(ctx, f, page{`key`, `users`, `search`, q.Offset, q.Limit})
}

// AssignmentQuery selects assignments. Fields left out select all.
type AssignmentQuery struct {
	// Search looks at the holder, as in UserQuery.
	Search string
	User   model.Key
	// Roles, unless nil, selects the assignments of those roles.
	Roles    []model.Key
	Standing Standing
	At       time.Time
	// EndsBefore selects those with an end before it, and puts the soonest first.
	EndsBefore    time.Time
	Offset, Limit int
}

// Assignments returns a page of assignments in the order of their holders'
// names, and how many match in all.
func (s *Store) Assignments(ctx context.Context, q AssignmentQuery) (keys []model.Key, total int, err error) {
	var f filter
	f.search(q.Search)
	f.add(q.User != 0, `user_key = ?`, q.User)
	f.add(q.Roles != nil, `role_key IN `+keyList(q.Roles))
	at := q.At.Unix()
	f.add(q.Standing == Current || q.Standing == NotEnded, `valid_until IS NULL OR valid_until > ?`, at)
	f.add(q.Standing == Current, `valid_from IS NULL OR valid_from <= ?`, at)
	f.add(q.Standing == Future, `valid_from > ?`, at)
	f.add(q.Standing == Ended, `valid_until <= ?`, at)
	f.add(!q.EndsBefore.IsZero(), `valid_until < ?`, q.EndsBefore.Unix())
	order := `search, assignments.key`
	if !q.EndsBefore.IsZero() {
		order = `valid_until, assignments.key`
	}
	return s.keys(ctx, f, page{`assignments.key`, `assignments JOIN users ON users.key = user_key`, order, q.Offset, q.Limit})
}

// MemberCounts returns how many people are assigned each of the roles directly at a time.
func (s *Store) MemberCounts(ctx context.Context, roles []model.Key, at time.Time) (map[model.Key]int, error) {
	counts := make(map[model.Key]int, len(roles))
	err := EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		var role model.Key
		var count int
		err := rows.Scan(&role, &count)
		counts[role] = count
		return err
	}, `SELECT role_key, count(DISTINCT user_key) FROM assignments WHERE role_key IN `+keyList(roles)+`
		AND (valid_from IS NULL OR valid_from <= ?1) AND (valid_until IS NULL OR valid_until > ?1) GROUP BY role_key`, at.Unix())
	if err != nil {
		return nil, fmt.Errorf("counting members: %w", err)
	}
	return counts, nil
}

func (f *filter) search(text string) {
	words := strings.Fields(namekey.Searchable(text))
	for _, word := range words[:min(len(words), maxSearchWords)] {
		f.add(true, `instr(search, ?)`, word)
	}
}

// keyList writes keys into the query itself, since there may be more than SQLite takes as arguments.
func keyList(keys []model.Key) string {
	numbers := make([]string, len(keys))
	for i, key := range keys {
		numbers[i] = strconv.FormatInt(int64(key), 10)
	}
	return "(" + strings.Join(numbers, ",") + ")"
}

func (s *Store) keys(ctx context.Context, f filter, p page) (keys []model.Key, total int, err error) {
	total, err = s.page(ctx, f, p, func(rows *sql.Rows) error {
		keys = append(keys, 0)
		return rows.Scan(&keys[len(keys)-1])
	})
	return keys, total, err
}
