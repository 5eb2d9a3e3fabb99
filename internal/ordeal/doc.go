// Package ordeal holds only tests. They put real nodes on loopback through one
// fault each: peers that misbehave, kills, a full disk, a clock that jumps, and a
// Close in the midst of work.
//
// The quick forms run by default. With -long they are heavier, and a node that
// faces bad peers runs under a memory cap. With -soak DURATION, twenty nodes run
// with churn for that long.
package ordeal
