// Package validators lets a peer prove that it holds a validator's key.
package validators
