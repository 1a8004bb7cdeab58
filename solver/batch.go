package solver

import (
	"time"

	"github.com/gpufista/gpufista/internal/step"
)

const (
	// batchTime is how long a batch should take, so that a cancellation is seen soon.
	batchTime = 300 * time.Millisecond
	// A batch visits at most firstVisits unknowns until there is a timing to go by.
	firstVisits = 3e7
	minBatch    = 8
	maxBatch    = 256
)

// batch runs an inertial method many iterations at a time, when it needs no sums from them.
type batch struct {
	method  *gfista
	batcher step.Batcher
	size    int
	trials  []step.Trial
}

// batched returns the batched form of m if the run allows one, and otherwise m.
func batched(r *run, m method) method {
	s := &r.settings
	g, inertial := m.(*gfista)
	batcher, able := r.problem.(step.Batcher)
	needsNoSums := s.Backtracking == NoBacktracking && r.stepper.tau <= r.stepper.safe &&
		s.Restart == NoRestart && !s.Monotone && s.OnIteration == nil
	if !inertial || !able || !needsNoSums || g.template.Project || r.constants.Inexact || r.monitor.needsEveryObjective() {
		return m
	}
	size := minBatch
	if r.constants.Size > 0 {
		size = firstVisits / r.constants.Size
	}
	return &batch{method: g, batcher: batcher, size: size}
}

func (b *batch) iterate(r *run) error {
	done := r.state.Iterations
	n := min(max(b.size, minBatch), maxBatch, r.settings.MaxIter-done, r.monitor.nextCheck-done)
	if cap(b.trials) < n {
		b.trials = make([]step.Trial, n)
	}
	trials := b.trials[:n]
	for i := range trials {
		trials[i] = b.method.plan(r.stepper.tau)
		b.method.last = b.method.next
	}
	if err := b.batcher.Advance(trials); err != nil {
		return err
	}
	r.state.Iterations += n
	r.state.Trials += n
	r.state.Lipschitz = 1 / r.stepper.tau
	// This batch may still be running, so only the earlier ones give a timing.
	if done > 0 {
		each := max(time.Since(r.start)/time.Duration(done), 1)
		b.size = int(min(batchTime/each, maxBatch))
	}
	return nil
}

func (b *batch) rate(s Settings) rate { return b.method.rate(s) }
