// Package identity holds the keys that name nodes and sign their messages.
//
// An [ID] is an Ed25519 public key. A [Key] signs for it, and so does any other
// [Signer], such as one backed by a hardware module. [Verify] and [VerifyBatch]
// use the cofactored equation, so they always give the same answer. A [Lineage]
// follows one identity through its key rotations.
package identity
