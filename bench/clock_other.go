//go:build !unix

package main

import "time"

var started = time.Now()

// processorSeconds returns the time on the clock, which on one thread of a quiet machine is the processor's.
func processorSeconds() float64 { return time.Since(started).Seconds() }
