// Package federation keeps invented federations from passing for independent
// ones when a belief is elevated to L3 or L4.
//
// A [Registry] holds agents, federations, beliefs, investigations and
// elevations. A researcher makes one from plain data with [NewRegistry], and asks
// it for [Registry.Independence], [Registry.Clusters], [Registry.Standing] and
// [Registry.Judge]. A ledger drives it step by step. [CanonicalSource] and [Work]
// need no registry.
//
// The package reads no clock, disk or network, and the same steps give the same
// bytes on every machine. The host's duties are:
//
//  1. Authenticate whoever a step names. The registry checks what an agent may
//     do, not who is asking.
//  2. Supply the facts from outside: reputation, trust sources, expertise, source
//     checks and the results of votes.
//  3. Call [Registry.Advance] as time passes, at least once a day.
//  4. Apply each [Penalty] that names an agent to its own reputation records.
//  5. Save [Registry.Records] once and [Registry.Changes] after that, and give
//     them to [Restore].
package federation
