// Package validators decides who sits in consensus, and what they may do there.
//
// It is pure. Time comes in as an argument and all arithmetic is on integers,
// so every machine gets the same result. A step that returns an error has
// changed nothing.
//
// A researcher needs only plain data: [Params.Eligibility], [Candidate.Weight],
// [SetSize], [Draw] and the monitors, such as [Fairness].
//
// A ledger holds four kinds of state: one [Epoch], one [Stakes], one
// [Attestations], and an [Elevation] for each belief under vote. Each is saved
// as versioned JSON that is the same for the same state, and none is safe for
// concurrent use. The ledger's duties are to:
//
//  1. Begin with [Genesis.Start].
//  2. Pass the same time on every node, and never an earlier one than before.
//  3. Authenticate the agent behind a step that carries no signature of its
//     own, such as [Stakes.Register], [Stakes.Report] or [Propose].
//  4. Once [Epoch.Due] has come, call [Epoch.CloseRegistration], [Epoch.Select]
//     or [Epoch.Advance], as the phase requires.
//  5. As time passes, and after each new epoch, call [Stakes.Advance] and
//     [Elevation.Advance], and pay out what they return.
//
// A transport uses [PeerProof] and [Peers] to learn which peers are validators.
package validators
