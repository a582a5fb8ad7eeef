package cow

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEveryCopyOfATableKeepsItsOwnContents(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	// Few places make long runs that wrap round the end.
	name := func(n int) Fingerprint { return Fingerprint{place: uint64(n%7) - 3, check: uint64(n)<<1 | 1} }
	var table Table[int]
	plain := map[int]int{}
	var tables []Table[int]
	var plains []map[int]int
	for range 60 {
		edit := new(Edit)
		for range random.IntN(40) {
			if n := random.IntN(400); random.IntN(3) == 0 {
				table.Delete(edit, name(n))
				delete(plain, n)
			} else {
				plain[n] = random.Int()
				table.Put(edit, name(n), plain[n])
			}
		}
		tables, plains = append(tables, table), append(plains, maps.Clone(plain))
	}
	for i := range tables {
		for n := range 400 {
			want, present := plains[i][n]
			if got := tables[i].Get(name(n)); (got != nil) != present || present && *got != want {
				t.Fatalf("copy %d, name %d: got %v, want %d", i, n, got, want)
			}
		}
	}
}

func TestUnsharedYieldsOnlyWhatIsNearAWrite(t *testing.T) {
	var old Vector[int]
	edit := new(Edit)
	for i := range 3 * branchSpan {
		old.Set(edit, i, i+1)
	}
	next := old
	next.Set(new(Edit), branchSpan+5, -1)
	unshared := slices.Collect(next.Unshared(&old))
	if len(unshared) != leafSize || unshared[5] != -1 || old.Get(branchSpan+5) != branchSpan+6 {
		t.Errorf("got %v", unshared)
	}
	if old.Get(-1) != 0 || old.Get(1<<30) != 0 {
		t.Error("an element outside the vector is not zero")
	}
}
