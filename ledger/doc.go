// Package ledger is the replicated state that joins validators, federations and
// consensus: stakes, epochs, beliefs and elevations under one hash.
//
// A valence.Node that is given a [Genesis] keeps the [State], which only HARD rounds
// change, by their anchored time. To act on it, put a [Step] in a [Transaction] and
// submit that to a node. A transaction has one turn: if it is refused, that is final
// and nothing else changes. The node does a validator's duties by itself, with the
// host's [Counsel].
//
// An outsider needs only [Genesis.VerifyProof].
package ledger
