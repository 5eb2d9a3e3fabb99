// Package trie keeps records under one hash, at a cost for each change that grows
// only with the logarithm of their number.
package trie

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
)

// Trie is a binary Merkle trie over the hashes of keys. Its shape depends only on
// what it holds. The zero value is empty.
type Trie struct{ root *node }

// node is a leaf, or a branch with at least two leaves below it.
type node struct {
	record   *record
	children [2]*node
	hash     [32]byte
	hashed   bool
}

type record struct {
	path  [32]byte
	key   string
	value []byte
}

func (r *record) side(depth int) byte { return r.path[depth/8] >> (7 - depth%8) & 1 }

// Set keeps a value, which the caller must not change. Nil deletes the record.
func (t *Trie) Set(key string, value []byte) {
	t.root = t.root.set(&record{sha256.Sum256([]byte(key)), key, value}, 0)
}

func (n *node) set(r *record, depth int) *node {
	if n == nil || n.record != nil && n.record.path == r.path {
		if r.value == nil {
			return nil
		}
		return &node{record: r}
	}
	if leaf := n; leaf.record != nil {
		n = &node{}
		n.children[leaf.record.side(depth)] = leaf
	}
	side := r.side(depth)
	n.children[side], n.hashed = n.children[side].set(r, depth+1), false
	for i, child := range n.children {
		if other := n.children[1-i]; child == nil && other.record != nil {
			return other
		}
	}
	return n
}

// Hash returns the root, which is zero for an empty trie.
func (t *Trie) Hash() [32]byte { return t.root.sum() }

func (n *node) sum() [32]byte {
	switch {
	case n == nil:
		return [32]byte{}
	case n.hashed:
	case n.record != nil:
		leaf := binary.BigEndian.AppendUint64([]byte{0}, uint64(len(n.record.key)))
		n.hash = sha256.Sum256(append(append(leaf, n.record.key...), n.record.value...))
	default:
		left, right := n.children[0].sum(), n.children[1].sum()
		branch := [65]byte{1}
		copy(branch[1:], left[:])
		copy(branch[33:], right[:])
		n.hash = sha256.Sum256(branch[:])
	}
	n.hashed = true
	return n.hash
}

// All yields the records in the order of their keys' hashes.
func (t *Trie) All() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) { t.root.walk(yield) }
}

func (n *node) walk(yield func(string, []byte) bool) bool {
	switch {
	case n == nil:
		return true
	case n.record != nil:
		return yield(n.record.key, n.record.value)
	}
	return n.children[0].walk(yield) && n.children[1].walk(yield)
}
