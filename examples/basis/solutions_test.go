package main

import (
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

func TestConformance(t *testing.T) { sdktest.Run(t, plugin()) }
