// Package valence runs a node of the Valence network inside a Go program.
//
// Nodes share proposals, vote on them with the weight of their reputation, and
// keep each other's content. [Open] starts one:
//
//	node, err := valence.Open(ctx, valence.Config{Dir: "data", Bootstrap: peers})
//	if err != nil { ... }
//	defer node.Close()
//
//	id, err := node.Propose(ctx, valence.Proposal{Title: "Retry policy", Content: file})
//	for event := range node.Events(ctx) { ... }
//
// Every method of a [Node] is safe for concurrent use. One that publishes returns
// once its message is on disk; if the rules refuse the message, the error has a
// type from package governance that gives the figures, and nothing is sent. If
// the context ends while the write is under way, the message may still stand.
//
// This package only wires parts together. The rules are in governance and
// reputation, the wire format in envelope, and sim runs many nodes in virtual time.
package valence
