// Package storage is where a node keeps things: the [Store] interface with its
// in-memory form, and the challenges by which keepers of a shard prove to each
// other that they hold it.
//
// The default Store is in storage/bolt. A host that writes its own checks it
// with storage/storagetest.
package storage
