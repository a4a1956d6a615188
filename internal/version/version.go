// Package version names this release of the engine and the bundled plugins.
package version

// Number is the release.
const Number = "0.1.0"
