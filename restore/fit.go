package restore

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Loss is the data term of a regression.
type Loss string

// The losses.
const (
	// Squares, the default, is |Xw - y|^2 / 2.
	Squares Loss = "squares"
	// Logistic is the sum of log(1 + exp(-y_i x_i.w)), for labels of -1 and +1. Labels of 0 and 1 do as well.
	Logistic Loss = "logistic"
)

// defaultFitTol is tighter than an image's, since the coefficients are only good to about its root.
const defaultFitTol = 1e-6

// FitOptions state a regression and how to solve it. The zero value is least squares with no penalty.
type FitOptions struct {
	Loss Loss
	// L1 weights |w|_1, and L2 weights |w|^2 / 2.
	L1, L2 float64
	// Intercept adds a constant, which is not penalised, to each prediction.
	Intercept bool
	// Standardize divides each column by its standard deviation, so that the penalties treat all alike.
	// The coefficients still come in the units of the columns as given.
	Standardize bool

	// Solver picks the method and when it stops. The default tolerance is 1e-6.
	Solver solver.Settings
	// Device, Verify, Notify and Progress are as in [Options].
	Device   *Device
	Verify   bool
	Notify   func(Note)
	Progress func(Progress)
}

// Validate returns a [*solver.SettingError] for the first option that no data could make use of.
func (o FitOptions) Validate() error {
	if o.Solver.Method == solver.RichardsonLucy {
		return refuse("solver", "rl restores photon counts, and does not suit a regression")
	}
	return cmp.Or(oneOf("loss", o.Loss, Squares, Logistic), notNegative("l1", o.L1), notNegative("l2", o.L2), o.Solver.Validate())
}

// Coefficients is a fitted model, which predicts x.Weights + Intercept for a row x.
type Coefficients struct {
	// Weights has one for each column. Those that the l1 penalty drops are exactly zero.
	Weights   []float64
	Intercept float64
}

// Fit minimises loss(Xw, y) + L1|w|_1 + (L2/2)|w|^2, with a row of x for each entry of y. It leaves
// both alone. In the report, Lambda is L1.
func Fit(ctx context.Context, x mat.Matrix, y []float64, o FitOptions) (Coefficients, Report, error) {
	start := time.Now()
	if err := o.Validate(); err != nil {
		return Coefficients{}, Report{}, err
	}
	d, err := newDesign(x, y, o)
	if err != nil {
		return Coefficients{}, Report{}, err
	}
	if o.Solver.Tol == nil && o.Solver.AbsoluteGap == 0 {
		o.Solver.Tol = new(defaultFitTol)
	}
	rows, columns := x.Dims()
	report := Report{Version: version.String(), Shape: []int{rows, columns}, Tol: orZero(o.Solver.Tol)}
	report.Seconds.Setup = time.Since(start).Seconds()
	if o.mayStayOnHost(d) {
		if fitted, finished := d.solveOnHost(ctx, &report); finished {
			return fitted, report, nil
		}
	}

	start = time.Now()
	device, release, err := deviceOrDefault(o.Device)
	if err != nil {
		return Coefficients{}, Report{}, err
	}
	defer release()
	report.Seconds.Setup += time.Since(start).Seconds()
	var fitted Coefficients
	log := logger{report: &report, notify: o.Notify}
	err = device.use(ctx, log, func(backends []compute.Backend) error {
		if len(backends) > 1 {
			log.notef("a regression runs on one device, %s", backends[0].Info().Device)
		}
		return compute.Surviving(backends[0], func(text string) { log.notes(text) }, func() (err error) {
			fitted, report.Outcome, err = d.solve(ctx, backends[0], o.watched(report.Tol), &report.Seconds)
			return err
		})
	})
	if err != nil {
		return Coefficients{}, Report{}, err
	}
	log.warnings(report.shortfall())
	if device.memory > 0 && report.DeviceBytes > device.memory {
		log.warnf("a regression cannot be tiled, and took %d bytes, more than the memory allowed", report.DeviceBytes)
	}
	// A single point on the wrong side costs at least log 2.
	if o.Loss == Logistic && o.L1+o.L2 == 0 && report.Objective < math.Ln2 {
		log.warnf("the classes are separable, so with no penalty the coefficients grow without bound: set l1 or l2")
	}
	if o.Verify && report.Status != solver.Interrupted {
		if err := d.verify(ctx, o.Solver, fitted, log); err != nil {
			return Coefficients{}, Report{}, fmt.Errorf("verifying on the cpu backend: %w", err)
		}
	}
	return fitted, report, nil
}

// watched returns the solver's settings, with the options' Progress hooked in.
func (o FitOptions) watched(tol float64) solver.Settings {
	s := o.Solver
	if o.Progress != nil {
		s.Progress = func(it solver.Iteration) {
			o.Progress(Progress{Parts: 1, Tiles: 1, Tol: tol, Iteration: it})
			if o.Solver.Progress != nil {
				o.Solver.Progress(it)
			}
		}
	}
	return s
}

func (d *design) solve(ctx context.Context, b compute.Backend, s solver.Settings, spent *Seconds) (Coefficients, Outcome, error) {
	start := time.Now()
	model, err := engine.NewRegression(b, d.Regression, s)
	if err != nil {
		return Coefficients{}, Outcome{}, err
	}
	defer model.Release()
	if d.start != nil {
		if err := model.SetStart(volume.Image{Shape: compute.Vector(len(d.start)), Data: d.start}); err != nil {
			return Coefficients{}, Outcome{}, err
		}
	}
	spent.Setup += time.Since(start).Seconds()

	start = time.Now()
	w, solved, err := model.Answer(ctx)
	if err != nil {
		return Coefficients{}, Outcome{}, err
	}
	spent.Solve += time.Since(start).Seconds()
	outcome := outcomeOf(solved)
	outcome.Lambda = d.L1
	return d.coefficients(w.Data), outcome, nil
}

func (d *design) verify(ctx context.Context, s solver.Settings, fitted Coefficients, log logger) error {
	s.Progress, s.OnIteration = nil, nil
	reference, outcome, err := d.solve(ctx, host.New(), s, new(Seconds))
	if err != nil {
		return err
	}
	v := verifier{reference: outcome}
	v.difference.Add(fitted.Weights, reference.Weights)
	log.report.Verification = v.conclude(log, log.report)
	return nil
}
