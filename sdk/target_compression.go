package sdk

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// compression removes the number of observations from the cost of a likelihood.
// In each noise group, with rows divided by their noise, the sensitivity matrix
// is QR. A residual r then matters only through Qᵀr and the squared norm of the
// rest. For a patch both are linear in the terms Φ, and a second QR shortens the
// rest to one row per term. No normal equations are formed, so heads of 100 m
// with a noise of 1 mm lose no accuracy.
type compression struct {
	Regression
	groups  []noiseGroup
	patches []compressedPatch
	// nonlinear lists the coefficients on which the rest of the model depends.
	nonlinear  []int
	normaliser float64
}

type noiseGroup struct {
	sites []int
	// first and end delimit the group's rows in the design.
	first, end int
	// q has orthonormal columns. It is empty where it would be square, and stands for the identity.
	q Matrix
}

// compressedPatch gives the rows offset − matrix·Φ: the projected residual, and
// then the rest of group g up to row ends[g].
type compressedPatch struct {
	matrix Matrix
	offset []float64
	ends   []int
}

func compress(p *Posterior) *compression {
	likelihood, form := &p.Likelihood, &p.ClosedForm
	c := &compression{groups: make([]noiseGroup, len(likelihood.Scales))}
	c.Linear, c.Design.Cols = form.Linear, len(form.Linear)
	for _, u := range p.Unknowns {
		for i := u.Offset; u.Input && i < u.Offset+u.Prior.Size; i++ {
			if _, linear := slices.BinarySearch(form.Linear, i); !linear {
				c.nonlinear = append(c.nonlinear, i)
			}
		}
	}
	for site, g := range likelihood.Group {
		c.groups[g].sites = append(c.groups[g].sites, site)
		c.normaliser -= math.Log(likelihood.Noise[site]) + logSqrt2Pi
	}
	for g := range c.groups {
		group := &c.groups[g]
		group.first = c.Design.Rows
		if len(form.Linear) > 0 {
			design := NewMatrix(len(group.sites), len(form.Linear))
			for k, site := range group.sites {
				linalg.Axpy(1/likelihood.Noise[site], form.Sensitivity.Row(site), design.Row(k))
			}
			if design.Rows > design.Cols {
				group.q = design
				design = factorQR(group.q, true)
			}
			c.Design.Data, c.Design.Rows = append(c.Design.Data, design.Data...), c.Design.Rows+design.Rows
			c.Group = append(c.Group, slices.Repeat([]int{g}, design.Rows)...)
		}
		group.end = c.Design.Rows
	}
	for _, patch := range form.Patches {
		c.patches = append(c.patches, c.compressPatch(likelihood, patch.Coefficients))
	}
	return c
}

func (c *compression) compressPatch(likelihood *Likelihood, coefficients Matrix) compressedPatch {
	terms := coefficients.Rows
	var projected, rest []float64
	var ends []int
	for _, group := range c.groups {
		// The last column holds the data.
		block := NewMatrix(len(group.sites), terms+1)
		for k, site := range group.sites {
			for j := range terms {
				block.Row(k)[j] = coefficients.Row(j)[site] / likelihood.Noise[site]
			}
			block.Row(k)[terms] = likelihood.Observed[site] / likelihood.Noise[site]
		}
		switch {
		case !group.q.Empty():
			inSpan := NewMatrix(group.q.Cols, block.Cols)
			linalg.Gemm(blas.Trans, blas.NoTrans, 1, group.q.General(), block.General(), 0, inSpan.General())
			linalg.Gemm(blas.NoTrans, blas.NoTrans, -1, group.q.General(), inSpan.General(), 1, block.General())
			projected = append(projected, inSpan.Data...)
		case group.end > group.first:
			projected, block = append(projected, block.Data...), Matrix{}
		}
		if block.Rows > block.Cols {
			block = factorQR(block, false)
		}
		rest = append(rest, block.Data...)
		ends = append(ends, c.Design.Rows+len(rest)/(terms+1))
	}
	patch := compressedPatch{matrix: Matrix{Cols: terms}, ends: ends}
	for row := range slices.Chunk(append(projected, rest...), terms+1) {
		patch.matrix.Data, patch.offset = append(patch.matrix.Data, row[:terms]...), append(patch.offset, row[terms])
		patch.matrix.Rows++
	}
	return patch
}

// factorQR returns R of a tall matrix, and overwrites it: with Q if that is wanted.
func factorQR(a Matrix, wantQ bool) Matrix {
	tau, work := make([]float64, a.Cols), make([]float64, 64*a.Cols)
	lapack64.Geqrf(a.General(), tau, work, len(work))
	r := NewMatrix(a.Cols, a.Cols)
	for i := range a.Cols {
		copy(r.Row(i)[i:], a.Row(i)[i:])
	}
	if wantQ {
		lapack64.Orgqr(a.General(), tau, work, len(work))
	}
	return r
}

// reduce computes the projected residual and each group's rest from the terms of the patch.
func (p *compressedPatch) reduce(terms, rows, projected, rest []float64) {
	rows = rows[:len(p.offset)]
	copy(rows, p.offset)
	linalg.Gemv(blas.NoTrans, -1, p.matrix.General(), terms[:p.matrix.Cols], 1, rows)
	first := copy(projected, rows)
	for g, end := range p.ends {
		rest[g], first = linalg.Dot(rows[first:end], rows[first:end]), end
	}
}

// reduce computes the projected residual and each group's rest from predicted values.
func (c *compression) reduce(likelihood *Likelihood, values, projected, rest []float64) {
	whitened := make([]float64, len(values))
	for g, group := range c.groups {
		r, inSpan := whitened[:len(group.sites)], projected[group.first:group.end]
		for k, site := range group.sites {
			r[k] = (likelihood.Observed[site] - values[site]) / likelihood.Noise[site]
		}
		if group.q.Empty() {
			r = r[copy(inSpan, r):]
		} else {
			linalg.Gemv(blas.Trans, 1, group.q.General(), r, 0, inSpan)
			linalg.Gemv(blas.NoTrans, -1, group.q.General(), inSpan, 1, r)
		}
		rest[g] = linalg.Dot(r, r)
	}
}
