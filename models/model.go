package models

import (
	"cmp"
	"context"
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/solver"
)

// Device is a backend, from cpu.Open or gpu.Open. It serves one goroutine at a time, and may hold several models.
type Device = compute.Handle

// Problem states F.
type Problem struct {
	Operator Operator
	// DataTerm is [Squares] if it is nil.
	DataTerm    DataTerm
	Observation Observation
	// Prior may be nil, if Lambda is 0.
	Prior         Prior
	Lambda, Ridge float64
	// NonNegative constrains x >= 0.
	NonNegative bool
}

// Model is a problem whose data is on a device. It must be closed.
type Model struct {
	model *engine.Model
}

var errClosed = errors.New("the model is closed")

// New moves a problem to a device, to be solved with these settings. It does not change the observation.
func New(device *Device, p Problem, settings solver.Settings) (*Model, error) {
	backend, deviceErr := backendOf(device)
	spec, specErr := p.spec()
	observed, err := p.Observation.internal()
	if err = cmp.Or(deviceErr, specErr, err); err != nil {
		return nil, err
	}
	model, err := engine.New(backend, observed, spec, settings)
	if err != nil {
		backend.Reset() // The device can still take a smaller problem.
		return nil, err
	}
	return &Model{model}, nil
}

// Solve runs the solver from where the last call ended, and returns x within the field of view. If the
// context is cancelled, that is the best result so far, and the result's status says so.
func (m *Model) Solve(ctx context.Context) (Image, solver.Result, error) {
	if m.model == nil {
		return Image{}, solver.Result{}, errClosed
	}
	x, result, err := m.model.Answer(ctx)
	return imageOf(x), result, err
}

// SetLambda changes lambda for the next Solve, which follows a path of solutions cheaply. The old and the
// new value must both be above 0.
func (m *Model) SetLambda(lambda float64) error {
	if m.model == nil {
		return errClosed
	}
	return m.model.SetLambda(lambda)
}

// SetStart replaces the starting point, which is otherwise made from the data. It fails for TV denoising
// with a quadratic data term and a solver that works on the dual.
func (m *Model) SetStart(x Image) error {
	if m.model == nil {
		return errClosed
	}
	return m.model.SetStart(x.volume())
}

// Close frees the device's memory. A second call does nothing.
func (m *Model) Close() {
	if m.model != nil {
		m.model.Release()
		m.model = nil
	}
}

func (p Problem) spec() (engine.Spec, error) {
	s := engine.Spec{Prior: engine.NoPrior{}, Lambda: p.Lambda, Ridge: p.Ridge, NonNegative: p.NonNegative}
	if p.DataTerm != nil {
		s.Fidelity, s.Background = p.DataTerm.fidelity()
	}
	switch {
	case p.Prior != nil:
		s.Prior = p.Prior.internal()
	case p.Lambda != 0:
		return s, errors.New("lambda has nothing to weight, since the prior is nil")
	}
	if p.Observation.Background != nil && !s.Term().Counts {
		return s, errors.New("a background applies to counts, but the data term is Squares")
	}
	err := p.Operator.state(&s)
	return s, err
}

func backendOf(device *Device) (compute.Backend, error) {
	if backend := compute.BackendOf(device); backend != nil {
		return backend, nil
	}
	return nil, errors.New("the device was not made by cpu.Open or gpu.Open")
}
