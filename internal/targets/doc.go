// Package targets holds the benchmarks of the hot paths. Each runs a path beside
// the usual Go way of doing the same, and reports the ratio with its target.
package targets
