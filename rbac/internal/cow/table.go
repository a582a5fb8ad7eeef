package cow

import "hash/maphash"

// Fingerprint stands for a name in a Table, so that a look-up need not fetch
// the name to compare it. Its 127 bits are keyed with seeds that never leave the
// process, which puts a collision out of reach, by chance or by design.
type Fingerprint struct{ place, check uint64 }

var placeSeed, checkSeed = maphash.MakeSeed(), maphash.MakeSeed()

// FingerprintOf returns the fingerprint of a name.
func FingerprintOf(name []byte) Fingerprint {
	return Fingerprint{maphash.Bytes(placeSeed, name), maphash.Bytes(checkSeed, name) | 1}
}

// FingerprintOfText is FingerprintOf for a string.
func FingerprintOfText(name string) Fingerprint {
	return Fingerprint{maphash.String(placeSeed, name), maphash.String(checkSeed, name) | 1}
}

// Table is a hash table with linear probing. The zero Table is empty.
type Table[V any] struct {
	slots      Vector[slot[V]]
	size, used uint
}

type slot[V any] struct {
	name  Fingerprint
	value V
}

func (s *slot[V]) empty() bool { return s == nil || s.name.check == 0 }

// find returns the slot that holds a name, or else the empty one where it would go.
func (t *Table[V]) find(name Fingerprint) (uint, *slot[V]) {
	for i := uint(name.place); ; i++ {
		if s := t.slots.at(i & (t.size - 1)); s.empty() || s.name == name {
			return i & (t.size - 1), s
		}
	}
}

// Get returns the value under a name, or nil. The value is shared.
func (t *Table[V]) Get(name Fingerprint) *V {
	if _, s := t.find(name); !s.empty() {
		return &s.value
	}
	return nil
}

// Search is a look-up that has been started.
type Search[V any] struct {
	first *slot[V]
	found Fingerprint
}

// Start fetches the first slot that a name can be in, without looking at it. In
// a large table that is a wait for memory, which other work can fill until Finish.
func (t *Table[V]) Start(name Fingerprint) (s Search[V]) {
	if s.first = t.slots.at(uint(name.place) & (t.size - 1)); s.first != nil {
		s.found = s.first.name
	}
	return s
}

// Finish is Get for a search that was started with the same name.
func (t *Table[V]) Finish(s Search[V], name Fingerprint) *V {
	if s.found == name {
		return &s.first.value
	}
	return t.Get(name)
}

// Put sets the value under a name.
func (t *Table[V]) Put(edit *Edit, name Fingerprint, value V) {
	if (t.used+1)*5 > t.size*3 {
		larger := Table[V]{size: max(2*t.size, leafSize)}
		for s := range t.slots.All() {
			if !s.empty() {
				larger.Put(edit, s.name, s.value)
			}
		}
		*t = larger
	}
	i, s := t.find(name)
	if s.empty() {
		t.used++
	}
	t.slots.Set(edit, int(i), slot[V]{name, value})
}

// Delete removes a name, if it is there.
func (t *Table[V]) Delete(edit *Edit, name Fingerprint) {
	gap, s := t.find(name)
	if s.empty() {
		return
	}
	// Later entries move back into the gap, so that no probe stops short of them.
	mask := t.size - 1
	for i := (gap + 1) & mask; !t.slots.at(i).empty(); i = (i + 1) & mask {
		if s := *t.slots.at(i); (i-uint(s.name.place))&mask >= (i-gap)&mask {
			t.slots.Set(edit, int(gap), s)
			gap = i
		}
	}
	t.slots.Set(edit, int(gap), slot[V]{})
	t.used--
}
