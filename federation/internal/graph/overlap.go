// Package graph has the algorithms that compare many federations at once. It
// knows them only by number.
package graph

// Overlaps counts what sets have in common, at a cost that follows the size of
// the overlaps and not the number of pairs.
type Overlaps struct {
	sets    [][]int32
	holders [][]int32
}

// NewOverlaps indexes n sets. An element that is repeated counts once.
func NewOverlaps[K comparable](n int, set func(i int) []K) *Overlaps {
	o := &Overlaps{sets: make([][]int32, n)}
	numbers := map[K]int32{}
	for i := range int32(n) {
		for _, element := range set(int(i)) {
			number, known := numbers[element]
			if !known {
				number = int32(len(o.holders))
				numbers[element] = number
				o.holders = append(o.holders, nil)
			}
			if holders := o.holders[number]; len(holders) == 0 || holders[len(holders)-1] != i {
				o.holders[number] = append(holders, i)
				o.sets[i] = append(o.sets[i], number)
			}
		}
	}
	return o
}

// Size returns the number of elements in set i.
func (o *Overlaps) Size(i int) int64 { return int64(len(o.sets[i])) }

// Row sets common[j] to the number of elements in both set i and set j.
func (o *Overlaps) Row(i int, common []int64) {
	clear(common)
	for _, element := range o.sets[i] {
		for _, j := range o.holders[element] {
			common[j]++
		}
	}
}
