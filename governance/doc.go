// Package governance holds the rules for proposals and votes: what a valid
// message looks like, how votes are tallied, when a proposal is archived, which
// phase the network is in and which protocol version is in force.
//
// The package is pure. It reads no clock and does no I/O, and the same calls in
// the same order give the same result. A caller that drives a [Book] itself:
//
//  1. turns each opened envelope into a [Message] with [Read];
//  2. asks [Book.Check], stores the message with its [Receipt], and then calls
//     [Book.Apply];
//  3. calls [Book.SetNetwork] when its view of the network changes, and
//     [Book.Advance] at the time that [Book.Next] gives;
//  4. after each of these, carries out what [Book.Effects] returns.
//
// To restart, it hands back the saved notes with [Book.Restore] and applies the
// stored messages again with their receipts.
package governance
