// Package rangeset is an ordered set of messages that can sum any range of
// itself in logarithmic time, so that two nodes find their differences without
// listing what they share.
package rangeset

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/valence-go/valence/envelope"
)

// Key is a message's place in the order of sync. The zero Key is before all.
type Key struct {
	ID        envelope.ID `json:"id"`
	Timestamp int64       `json:"timestamp"`
}

// maxTimestamp is the largest integer that an envelope can hold.
const maxTimestamp = 1<<53 - 1

// Last returns a key after that of any message.
func Last() Key { return Key{Timestamp: maxTimestamp} }

// Compare orders by timestamp, then by id.
func (k Key) Compare(other Key) int {
	if k.Timestamp != other.Timestamp {
		return cmp.Compare(k.Timestamp, other.Timestamp)
	}
	return k.ID.Compare(other.ID)
}

// Summary stands for some messages: how many, and the sum of their ids as
// big-endian numbers modulo 2^256.
type Summary struct {
	Count int
	sum   [4]uint64
}

// Digest returns the first 16 bytes of the SHA-256 of the sum and the count.
func (s Summary) Digest() [16]byte {
	var text [40]byte
	for i, word := range s.sum {
		binary.BigEndian.PutUint64(text[8*i:], word)
	}
	binary.BigEndian.PutUint64(text[32:], uint64(s.Count))
	hash := sha256.Sum256(text[:])
	return [16]byte(hash[:])
}

func summarize(k Key) Summary {
	s := Summary{Count: 1}
	for i := range s.sum {
		s.sum[i] = binary.BigEndian.Uint64(k.ID[8*i:])
	}
	return s
}

func (s *Summary) add(other Summary) {
	s.Count += other.Count
	var carry uint64
	for i := 3; i >= 0; i-- {
		s.sum[i], carry = bits.Add64(s.sum[i], other.sum[i], carry)
	}
}

func (s *Summary) subtract(other Summary) {
	s.Count -= other.Count
	var borrow uint64
	for i := 3; i >= 0; i-- {
		s.sum[i], borrow = bits.Sub64(s.sum[i], other.sum[i], borrow)
	}
}

// Set is a B+ tree with a Summary at each node. The zero value is empty.
type Set struct {
	root node
}

const fanout = 64

// node is a leaf with its keys, or a branch in which keys[i] is at or below all
// of children[i+1] and above all of children[i].
type node struct {
	total    Summary
	keys     []Key
	children []*node
}

// upTo returns how many of n.keys are at or below k.
func (n *node) upTo(k Key) int {
	i, found := slices.BinarySearchFunc(n.keys, k, Key.Compare)
	if found {
		i++
	}
	return i
}

// Insert adds k if it is not there.
func (s *Set) Insert(k Key) {
	s.root.insert(k, summarize(k))
	if len(s.root.keys) > fanout {
		left := s.root
		s.root = node{total: left.total, children: []*node{&left}}
		s.root.split(0)
	}
}

func (n *node) insert(k Key, one Summary) bool {
	i := n.upTo(k)
	switch {
	case n.children == nil && i > 0 && n.keys[i-1] == k:
		return false
	case n.children == nil:
		n.keys = slices.Insert(n.keys, i, k)
	case !n.children[i].insert(k, one):
		return false
	case len(n.children[i].keys) > fanout:
		n.split(i)
	}
	n.total.add(one)
	return true
}

func (n *node) split(i int) {
	left, right := n.children[i], &node{}
	half := len(left.keys) / 2
	bound := left.keys[half]
	if left.children == nil {
		right.keys = slices.Clone(left.keys[half:])
		for _, k := range right.keys {
			right.total.add(summarize(k))
		}
	} else {
		right.keys, right.children = slices.Clone(left.keys[half+1:]), slices.Clone(left.children[half+1:])
		left.children = slices.Clone(left.children[:half+1])
		for _, child := range right.children {
			right.total.add(child.total)
		}
	}
	left.keys = slices.Clone(left.keys[:half])
	left.total.subtract(right.total)
	n.keys = slices.Insert(n.keys, i, bound)
	n.children = slices.Insert(n.children, i+1, right)
}

// Delete removes k if it is there.
func (s *Set) Delete(k Key) {
	s.root.delete(k, summarize(k))
	for len(s.root.children) == 1 {
		s.root = *s.root.children[0]
	}
}

// delete frees a node only once it is empty. Messages leave mostly in the order
// they came, so thin nodes do not last.
func (n *node) delete(k Key, one Summary) bool {
	i := n.upTo(k)
	switch {
	case n.children == nil && (i == 0 || n.keys[i-1] != k):
		return false
	case n.children == nil:
		n.keys = slices.Delete(n.keys, i-1, i)
	case !n.children[i].delete(k, one):
		return false
	case n.children[i].total.Count == 0 && len(n.children) > 1:
		bound := max(i-1, 0)
		n.keys = slices.Delete(n.keys, bound, bound+1)
		n.children = slices.Delete(n.children, i, i+1)
	}
	n.total.subtract(one)
	return true
}

// Len returns the number of keys.
func (s *Set) Len() int { return s.root.total.Count }

// Sum summarizes the keys above after, up to and including through.
func (s *Set) Sum(after, through Key) Summary {
	if through.Compare(after) <= 0 {
		return Summary{}
	}
	sum := s.prefix(through)
	sum.subtract(s.prefix(after))
	return sum
}

func (s *Set) prefix(through Key) Summary {
	if through.Timestamp >= maxTimestamp {
		return s.root.total
	}
	var sum Summary
	n := &s.root
	for n.children != nil {
		i := n.upTo(through)
		for _, child := range n.children[:i] {
			sum.add(child.total)
		}
		n = n.children[i]
	}
	for _, k := range n.keys[:n.upTo(through)] {
		sum.add(summarize(k))
	}
	return sum
}

// Nth returns the key that is the given number of places above after, counting
// from 1. If there are fewer, it returns a key above Last.
func (s *Set) Nth(after Key, places int) Key {
	index := s.prefix(after).Count + places - 1
	if places < 1 || index >= s.Len() {
		return Key{Timestamp: math.MaxInt64}
	}
	n := &s.root
	for n.children != nil {
		for _, child := range n.children {
			if n = child; index < child.total.Count {
				break
			}
			index -= child.total.Count
		}
	}
	return n.keys[index]
}

// Range yields the keys above after, up to and including through, in order.
func (s *Set) Range(after, through Key) iter.Seq[Key] {
	return func(yield func(Key) bool) {
		s.root.ascend(after, func(k Key) bool { return k.Compare(through) <= 0 && yield(k) })
	}
}

func (n *node) ascend(after Key, yield func(Key) bool) bool {
	i := n.upTo(after)
	if n.children == nil {
		for _, k := range n.keys[i:] {
			if !yield(k) {
				return false
			}
		}
		return true
	}
	for _, child := range n.children[i:] {
		if !child.ascend(after, yield) {
			return false
		}
	}
	return true
}
