// Package envelope seals and opens the signed JSON messages of the protocol.
//
// An [Envelope] exists only if [Seal] made it or [Open] verified it, and it never
// changes. Opening reads no clock and knows no payload schema: the caller applies
// [Envelope.CheckLive] or [Envelope.CheckHistorical], and [Envelope.Decode].
//
// The signing body, which is hashed and signed, is the canonical form that
// [Canonicalize] gives of the fields from, payload, timestamp and type. The
// version is not signed.
package envelope
