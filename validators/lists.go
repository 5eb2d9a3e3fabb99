package validators

import (
	"maps"
	"slices"

	"github.com/valence-go/valence/identity"
)

// ascending reports whether a list is in order with no repeats.
func ascending[T any](list []T, compare func(a, b T) int) bool {
	for i := 1; i < len(list); i++ {
		if compare(list[i-1], list[i]) >= 0 {
			return false
		}
	}
	return true
}

// insert adds an item to an ascending list, and reports false if its equal is there.
func insert[T any](list []T, item T, compare func(a, b T) int) ([]T, bool) {
	place, found := slices.BinarySearchFunc(list, item, compare)
	if found {
		return list, false
	}
	return slices.Insert(list, place, item), true
}

func countOf[T any](list []T, matches func(T) bool) (n int) {
	for _, item := range list {
		if matches(item) {
			n++
		}
	}
	return n
}

func sortedIDs[T any](byID map[identity.ID]T) []identity.ID {
	return slices.SortedFunc(maps.Keys(byID), identity.ID.Compare)
}
