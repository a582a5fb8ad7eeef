// Package cow holds collections that are copied on write. Copying one is an
// assignment; a write then copies only the few nodes on its path, so readers of
// the old copy need no lock.
package cow

import (
	"iter"
	"slices"
)

const (
	leafSize   = 64
	branchSize = 256
	branchSpan = leafSize * branchSize
)

// Edit marks the nodes that one run of writes has already copied, and may so
// change in place. It must not be used again once readers can see the result.
type Edit struct{ _ byte }

// Vector is a sparse array. The zero Vector is empty.
type Vector[T any] struct {
	owner    *Edit
	branches []*branch[T]
}

// A leaf carries no header, so that it stays aligned to cache lines and, where
// T has no pointers, is never scanned by the collector.
type branch[T any] struct {
	leaves [branchSize]*[leafSize]T
	owner  *Edit
	owned  [branchSize]bool
}

func (v *Vector[T]) branch(b int) *branch[T] {
	if uint(b) < uint(len(v.branches)) {
		return v.branches[b]
	}
	return nil
}

func (b *branch[T]) leaf(l uint) *[leafSize]T {
	if b == nil {
		return nil
	}
	return b.leaves[l%branchSize]
}

// at returns the place of an element for reading, or nil if nothing near it was ever set.
func (v *Vector[T]) at(i uint) *T {
	if leaf := v.branch(int(i / branchSpan)).leaf(i / leafSize); leaf != nil {
		return &leaf[i%leafSize]
	}
	return nil
}

// Get returns an element, or the zero value if it was never set.
func (v *Vector[T]) Get(i int) (element T) {
	if place := v.at(uint(i)); place != nil {
		return *place
	}
	return element
}

// Set replaces an element.
func (v *Vector[T]) Set(edit *Edit, i int, element T) {
	if v.owner != edit {
		v.owner, v.branches = edit, slices.Clone(v.branches)
	}
	for len(v.branches) <= i/branchSpan {
		v.branches = append(v.branches, nil)
	}
	b := v.branches[i/branchSpan]
	if b == nil || b.owner != edit {
		own := &branch[T]{owner: edit}
		if b != nil {
			own.leaves = b.leaves
		}
		b, v.branches[i/branchSpan] = own, own
	}
	l := i / leafSize % branchSize
	if !b.owned[l] {
		own := new([leafSize]T)
		if b.leaves[l] != nil {
			*own = *b.leaves[l]
		}
		b.leaves[l], b.owned[l] = own, true
	}
	b.leaves[l][i%leafSize] = element
}

// All yields the elements in order, with some zero values between them.
func (v *Vector[T]) All() iter.Seq[T] { return v.Unshared(&Vector[T]{}) }

// Unshared is All without the nodes that v shares with another copy. It yields
// every element of v that differs, at a cost that follows the writes between them.
func (v *Vector[T]) Unshared(other *Vector[T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		for i, b := range v.branches {
			if b == nil || b == other.branch(i) {
				continue
			}
			for l, leaf := range &b.leaves {
				if leaf == nil || leaf == other.branch(i).leaf(uint(l)) {
					continue
				}
				for _, element := range leaf {
					if !yield(element) {
						return
					}
				}
			}
		}
	}
}
