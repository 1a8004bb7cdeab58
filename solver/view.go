package solver

import "github.com/gpufista/gpufista/internal/step"

const (
	// lookInterval is how many iterations lie between two looks at the view.
	lookInterval = 4
	// calmLooks in a row end the solve.
	calmLooks = 2
	// gathering is the growth from one look to the next that shows momentum still building up.
	gathering = 1.05
)

// viewWatch carries out Settings.Change.
type viewWatch struct {
	// viewer is nil if there is no limit.
	viewer        step.Viewer
	limit, change float64
	next, calm    int
}

func newViewWatch(p step.Problem, limit float64) (viewWatch, error) {
	if limit == 0 {
		return viewWatch{}, nil
	}
	viewer, able := p.(step.Viewer)
	if !able {
		return viewWatch{}, refuse("change", "this problem does not iterate on an image")
	}
	return viewWatch{viewer: viewer, limit: limit, next: lookInterval}, nil
}

// look measures the change at iteration k, if it is time to. A small change says nothing while it still grows, as
// it does after a restart, nor under a timid step.
func (w *viewWatch) look(k int, timid bool) error {
	if w.viewer == nil || k < w.next {
		return nil
	}
	change, err := w.viewer.ViewChange()
	if w.calm++; timid || !(change <= min(w.limit, gathering*w.change)) {
		w.calm = 0
	}
	w.change, w.next = change, k+lookInterval
	return err
}

func (w *viewWatch) settled() bool { return w.calm >= calmLooks }
