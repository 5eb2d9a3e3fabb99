// Package ledger is the replicated state that joins validators, federations and
// consensus: stakes, epochs, beliefs and elevations under one hash.
//
// It is pure. A [Machine] starts from a [Genesis] and changes only by
// [Machine.Apply], which takes HARD rounds and goes by their anchored time. Each
// [Transaction] in a round carries one [Step]; a refused one changes nothing.
//
// A valence.Node does the rest. Any other host must:
//
//  1. Run one consensus engine for each epoch, from [State.Committee], and give
//     Apply only the rounds of the present epoch's.
//  2. Spread transactions, and have leaders [Pack] them.
//  3. As a validator, submit [State.Duties], and save a vote before sending it.
//  4. Call [State.Verify] on a snapshot that comes from a peer.
//
// An outsider needs only [Genesis.VerifyProof].
package ledger
