// Package reputation holds one node's opinion of every other: the scores that
// it has observed, the assessments that peers have signed, tenure, and the
// signs of collusion.
//
// The package is pure: time comes in as an argument, and nothing is read or
// written. Every identity is named by its first key. A caller that drives a
// [Book] itself:
//
//  1. calls [Book.Meet] for each identity whose proof it has checked, and
//     [Book.Observe] for each verified message;
//  2. reports adoptions, challenges, claims and assessments as they happen;
//  3. calls [Book.Advance] now and then, and about daily hands the result of
//     [Analyze] to [Book.Flag];
//  4. saves what [Book.Changes] returns, and gives it to [Book.Restore] on restart.
package reputation
