package selftest

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func TestTheDefaultDeviceAgrees(t *testing.T) {
	b := rig.OpenCL(t)
	for _, p := range problems {
		agreement, err := p.Verify(t.Context(), b)
		if err = errors.Join(err, agreement.Err()); err != nil {
			t.Errorf("%s: %v", p.Name, err)
		}
	}
	if live := b.Stats().LiveBuffers; live != 0 {
		t.Errorf("%d buffers leaked", live)
	}
}

// faulty spoils what comes back from a backend.
type faulty struct {
	compute.Backend
	spoil func(samples []float64)
}

func (f faulty) DownloadRows(src compute.Buffer, visit func(index int, row []float64)) error {
	samples, width := make([]float64, src.Shape().Len()), src.Shape().Width
	err := f.Download(samples, src)
	f.spoil(samples)
	for index := range len(samples) / width {
		visit(index, samples[index*width:][:width])
	}
	return err
}

func TestAFaultyDeviceDisagrees(t *testing.T) {
	for fault, spoil := range map[string]func([]float64){
		"one NaN":         func(x []float64) { x[7] = math.NaN() },
		"a shift of one":  func(x []float64) { copy(x, x[1:]) },
		"a lost last row": func(x []float64) { clear(x[len(x)-verifySide:]) },
	} {
		if agreement, err := denoising.Verify(t.Context(), faulty{host.New(), spoil}); err != nil || agreement.Err() == nil {
			t.Errorf("%s gives %+v, %v", fault, agreement, err)
		}
	}
}

func TestTheFastestTuningThatAgreesIsChosen(t *testing.T) {
	const unconfirmed = 0.5
	wrong := errors.New("wrong")
	confirm := func(trial Trial) error {
		if trial.Seconds == unconfirmed {
			return wrong
		}
		return nil
	}
	for want, trials := range map[int][]Trial{
		0:  {{Seconds: 1}, {Seconds: 0.97}},
		1:  {{Seconds: 1}, {Seconds: 0.9}, {Seconds: 0.1, Err: wrong}},
		2:  {{Err: wrong}, {Seconds: 3}, {Seconds: 2.99}},
		3:  {{Seconds: 1}, {Seconds: unconfirmed}, {Seconds: 0.8}, {Seconds: 0.7}},
		-1: {{Err: wrong}, {Seconds: unconfirmed}},
	} {
		for i := range trials {
			trials[i].Tuning = driver.Tuning{GroupSize: i + 1}
		}
		if best, err := choose(trials, confirm); best.GroupSize-1 != want || errors.Is(err, wrong) != (want < 0) {
			t.Errorf("of %v the best is %v (%v), want number %d", trials, best, err, want)
		}
	}
}

// lost is a backend that no reset brings back.
type lost struct{ compute.Backend }

func (lost) Wait() error { return errors.New("lost") }

func TestTheSuiteTellsWhichCasesFail(t *testing.T) {
	for _, b := range []compute.Backend{faulty{host.New(), func(x []float64) { x[0]++ }}, lost{host.New()}} {
		ctx, stop := context.WithCancel(t.Context())
		var subjects []Subject
		err := Conform(ctx, b, func(s Subject) {
			subjects = append(subjects, s)
			stop()
		})
		stop()
		if !errors.Is(err, context.Canceled) || len(subjects) != 1 || subjects[0].Cases < 10 || len(subjects[0].Failures) != subjects[0].Cases {
			t.Errorf("the suite reports %+v, %v", subjects, err)
		}
	}
}
