// Package project holds checks on the repository itself: that the manual names
// real tests and files, and that imports keep to the layers.
package project
