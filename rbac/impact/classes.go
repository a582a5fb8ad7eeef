package impact

import (
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"iter"
	"slices"

	"github.com/rolewright/rolewright/model"
)

// class is the subjects who hold the same roles at the same times, as far as
// any region cares, and for whom conditions on the subject come out alike.
type class struct {
	holdings  [2][]holding
	outcomes  []outcome
	certified bool

	people    []*model.User
	strangers []string
	// sum stands for who the people are, in any order.
	sum uint64
}

// holding is a tenure of any role that brings the same watched roles.
type holding struct {
	*bundle
	start, end int64
	while      *literal
}

// bundle is the watched roles that an assigned role brings.
type bundle struct {
	id    int
	roles []model.Key
	// restless is set if one of them is on a restless route.
	restless bool
}

// bundler finds the bundles of one side.
type bundler struct {
	*side
	byRole  map[model.Key]*bundle
	byRoles map[string]*bundle
}

func (b *bundler) of(role model.Key) *bundle {
	if known := b.byRole[role]; known != nil {
		return known
	}
	made := &bundle{id: len(b.byRoles)}
	var key []byte
	for _, junior := range b.closure(role) {
		if w := b.watches[junior]; w != nil {
			made.roles, made.restless = append(made.roles, junior), made.restless || w.restless != nil
			key = binary.AppendVarint(key, int64(junior))
		}
	}
	b.byRoles[string(key)] = cmp.Or(b.byRoles[string(key)], made)
	b.byRole[role] = b.byRoles[string(key)]
	return b.byRole[role]
}

func (h holding) key() [4]int64 {
	key := [4]int64{int64(h.id), h.start, h.end, -1}
	if h.while != nil {
		key[3] = int64(h.while.id)
	}
	return key
}

// classify sorts the subjects for whom anything may differ into classes.
func (c *comparison) classify(subjects iter.Seq[*subject]) (classes []*class) {
	var bundlers [2]bundler
	for i, s := range c.sides {
		bundlers[i] = bundler{s, map[model.Key]*bundle{}, map[string]*bundle{}}
	}
	byKey := map[string]*class{}
	var key []byte
	var draft class
	for who := range subjects {
		suspect := !slices.Equal(who.tenures[before], who.tenures[after])
		for i := range c.sides {
			draft.holdings[i] = draft.holdings[i][:0]
			for _, t := range who.tenures[i] {
				if b := bundlers[i].of(t.role); b.roles != nil {
					draft.holdings[i] = append(draft.holdings[i], holding{b, t.start, t.end, t.while})
					suspect = suspect || b.restless || c.reshaped[t.role]
				}
			}
		}
		if !suspect {
			continue
		}
		draft.outcomes, draft.certified = c.appendOutcomes(draft.outcomes[:0], who), who.certified
		key = draft.appendKey(key[:0])
		k := byKey[string(key)]
		if k == nil {
			k = &class{outcomes: slices.Clone(draft.outcomes), certified: draft.certified}
			k.holdings = [2][]holding{slices.Clone(draft.holdings[before]), slices.Clone(draft.holdings[after])}
			byKey[string(key)], classes = k, append(classes, k)
		}
		if user := who.user(); user != nil {
			k.people, k.sum = append(k.people, user), k.sum+hashOf(user.ID)
		} else {
			k.strangers = append(k.strangers, who.stranger)
		}
	}
	return classes
}

// appendKey puts the holdings in order, and appends what tells the class from others.
func (k *class) appendKey(key []byte) []byte {
	for i, holdings := range k.holdings {
		slices.SortFunc(holdings, func(a, b holding) int {
			x, y := a.key(), b.key()
			return slices.Compare(x[:], y[:])
		})
		k.holdings[i] = slices.Compact(holdings)
		key = binary.AppendVarint(key, int64(len(k.holdings[i])))
		for _, h := range k.holdings[i] {
			for _, n := range h.key() {
				key = binary.AppendVarint(key, n)
			}
		}
	}
	for _, o := range k.outcomes {
		key = append(key, byte(o))
	}
	if k.certified {
		key = append(key, 1)
	}
	return key
}

// hashOf mixes the bits once more, since FNV's sums for like names are alike.
func hashOf(text string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(text)) // it never fails
	n := h.Sum64()
	n = (n ^ n>>32) * 0x9E3779B97F4A7C15
	return n ^ n>>29
}

// turns returns now and each later second at which a holding starts or ends, and lastly endless.
func (k *class) turns(now int64) []int64 {
	seconds := []int64{now, endless}
	for _, holdings := range k.holdings {
		for _, h := range holdings {
			seconds = append(seconds, h.start, h.end)
		}
	}
	return distinct(seconds)
}

// standAt sets how the class stands on one side at a second.
func (st *standing) standAt(k *class, second int64) {
	clear(st.held)
	if st.outcomes = k.outcomes; st.index == after {
		st.outcomes = k.outcomes[len(st.sides[before].personal):]
	}
	for _, h := range k.holdings[st.index] {
		if second < h.start || second >= h.end {
			continue
		}
		while := always
		if h.while != nil {
			while = formula{{h.while}}
		}
		for _, role := range h.roles {
			st.held[role] = st.literals.or(st.held[role], while)
		}
	}
}
