package main

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// detectCore leaves the choice of kernels to OpenBLAS.
const detectCore = "auto"

// openBLASEnv returns an environment for one thread of OpenBLAS with these
// kernels, free of the inherited settings that may slow it.
func openBLASEnv(core string) []string {
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	env = append(env, "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "OMP_THREAD_LIMIT=1")
	if core != detectCore {
		env = append(env, "OPENBLAS_CORETYPE="+core)
	}
	return env
}

// fastestOpenBLAS returns a peer for matrix products and the kernels that it
// runs. An OpenBLAS older than the processor detects it badly, so this tries
// every kind that needs no more than our own kernels do.
func fastestOpenBLAS(s *sandbox) (p *peer, core string, err error) {
	program, err := s.compile("gemm", "-lopenblas", "-lm")
	if err != nil {
		return nil, "", err
	}
	cores := []string{detectCore}
	if kernel.Active == kernel.AVX2 {
		cores = nil // detection could pick AVX-512 when that is switched off for us
	}
	if kernel.Active >= kernel.AVX2 {
		cores = append(cores, "Haswell", "Zen")
	}
	if kernel.Active >= kernel.AVX512 {
		cores = append(cores, "SkylakeX")
	}
	return fastest(cores, func(core string) (*peer, error) {
		p, err := s.start("OpenBLAS", openBLASEnv(core), program, strconv.Itoa(gemmSize), strconv.Itoa(gemmProducts))
		if err == nil {
			p.settings, err = p.ask("describe")
		}
		return p, err
	}, "multiply", 5)
}
