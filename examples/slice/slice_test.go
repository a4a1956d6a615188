package main

import (
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// A limit of two widths often cuts the bracket short, which tests the split of the steps.
func TestConformance(t *testing.T) {
	sdktest.Run(t, plugin(), sdktest.Case{Type: "stepping", Body: "max_steps = 2"})
}
