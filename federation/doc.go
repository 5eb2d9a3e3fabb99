// Package federation keeps invented federations from passing for independent
// ones when a belief is elevated to L3 or L4.
package federation
