// Package consensus lets arbiters agree on one chain of rounds while up to a
// third of them lie or fail. Each round is a commit-reveal vote, and two
// certified rounds in a row make the first one final.
//
// [Round] is a single vote on roots that the caller supplies. [Engine] runs the
// whole protocol as a state machine: it starts no goroutine, reads no clock and
// writes nothing. The host that drives it must:
//
//  1. Report neighbours with [Engine.Connect] and [Engine.Disconnect], and hand
//     their frames to [Engine.Receive]. Frames may be lost, repeated or reordered.
//  2. After any call, or any run of calls, take [Engine.Output].
//  3. Write its changes atomically, and in the order of the outputs.
//  4. Only then send its frames and report its events. If the write fails, send
//     nothing more and call [Engine.Stop].
//  5. Call [Engine.Tick] at the output's Next time, and [Engine.Wake] when the
//     [Application] has something new.
//  6. Run one engine for a key, and never on an older copy of its store.
//
// To wait for a level of finality, watch for [Reached] events and ask
// [Engine.Finality] about the round.
package consensus
