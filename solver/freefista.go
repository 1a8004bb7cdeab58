package solver

import (
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// freeFISTA is the method of Aujol, Calatroni, Dossal, Labarrière and Rondepierre (2023). It runs
// an accelerated method for n iterations, takes one plain step and starts again, doubling n for as
// long as the condition number that it observes calls for it.
type freeFISTA struct {
	inner    accelerator
	schedule restartSchedule
	// done counts the iterations of this run; fall is by how much F has fallen since the last one ended.
	done int
	fall float64
}

// An accelerator is the method between two restarts.
type accelerator interface {
	planner
	// begin starts a run from a step of length tau, and advance follows each accepted trial.
	begin(tau float64)
	advance()
}

// adaBT is FISTA with adaptive backtracking.
type adaBT struct{ gfista }

func (a *adaBT) begin(tau float64) { a.last = inertia{t: 1, tau: tau, eta: 1} }
func (a *adaBT) advance()          { a.last = a.next }

func newFreeFISTA(r *run) *freeFISTA {
	inner := &adaBT{gfista{eta: 1, template: step.Trial{Prox: r.prox(), WantChange: true}}}
	return &freeFISTA{inner: inner, schedule: newRestartSchedule(r.settings.Rho)}
}

func (f *freeFISTA) iterate(r *run) error {
	if f.done == f.schedule.length() {
		return f.restart(r)
	}
	if f.done == 0 {
		f.inner.begin(r.stepper.tau)
	}
	sums, err := r.search(f.inner, r.stepper.firstTrial())
	if err != nil {
		return err
	}
	f.inner.advance()
	f.done++
	f.fall -= sums.Change
	r.accept(sums)
	return nil
}

// restart closes a run and takes the paper's FB_BT step, which never grows.
func (f *freeFISTA) restart(r *run) error {
	sums, err := r.search(plain{prox: r.prox(), wantChange: true}, r.stepper.tau)
	if err != nil {
		return err
	}
	f.schedule.record(f.fall)
	f.done, f.fall = 0, -sums.Change
	r.state.Restarts++
	r.accept(sums)
	return nil
}

// restartSchedule chooses the length of each run from how far the earlier ones lowered F.
type restartSchedule struct {
	rho, c float64
	// Run i+1 had lengths[i] iterations and lowered F by falls[i]. The last length is the next run's.
	lengths []int
	falls   []float64
}

func newRestartSchedule(rho float64) restartSchedule {
	c := 6.38 / math.Sqrt(rho)
	return restartSchedule{rho: rho, c: c, lengths: []int{int(min(2*c, math.MaxInt32))}}
}

func (s *restartSchedule) length() int { return s.lengths[len(s.lengths)-1] }

func (s *restartSchedule) record(fall float64) {
	s.falls = append(s.falls, fall)
	n := s.length()
	if float64(n) <= s.c/math.Sqrt(s.kappa()) {
		n *= 2
	}
	s.lengths = append(s.lengths, n)
}

// kappa estimates mu/L from above. It is +Inf until two runs have lowered F. Differences of F are
// sums of falls, which keeps them accurate long after the values themselves agree to every digit.
func (s *restartSchedule) kappa() float64 {
	kappa, since := math.Inf(1), 0.0
	for i := len(s.falls) - 1; i >= 1; i-- {
		since += s.falls[i]
		if before := s.falls[i-1]; since > 0 && before > 0 {
			n := float64(s.lengths[i-1] + 1)
			kappa = min(kappa, 4/(s.rho*n*n)*(before+since)/since)
		}
	}
	return kappa
}

// rate is that of ISTA, since the method is no faster while it keeps restarting.
func (*freeFISTA) rate(Settings) rate { return rate{order: 1, oscillates: true} }
