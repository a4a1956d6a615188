//go:build !linux || !cgo

package cli

// fitAddressLimit has nothing to do without glibc's threads.
func fitAddressLimit() {}
