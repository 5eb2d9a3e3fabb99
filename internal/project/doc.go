// Package project holds checks on the repository itself: that the manual names
// real tests and files, that imports keep to the layers, and that the published
// vectors still hold.
package project
