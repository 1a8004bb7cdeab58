package solver

import "github.com/gpufista/gpufista/internal/step"

const (
	// changeInterval is how many iterations lie between two measurements of the change.
	changeInterval = 4
	// changeStreak of them in a row must be within the limit.
	changeStreak = 2
	// A change that grows by more than changeGrowth from one to the next shows that the momentum is still building up.
	changeGrowth = 1.05
)

// changeRule is the stopping rule of Settings.Change. The zero value is never met.
type changeRule struct {
	viewer      step.Viewer
	limit, last float64
	// next is the iteration of the next measurement, and streak counts those in a row that were within the limit.
	next, streak int
}

func newChangeRule(p step.Problem, limit float64) (changeRule, error) {
	if limit == 0 {
		return changeRule{}, nil
	}
	viewer, able := p.(step.Viewer)
	if !able {
		return changeRule{}, refuse("change", "this problem does not iterate on an image")
	}
	return changeRule{viewer: viewer, limit: limit, next: changeInterval}, nil
}

// check measures the change at iteration k, if that is due. A small change does not count while it still grows, as
// it does after a restart, nor under a step that is too short.
func (c *changeRule) check(k int, tooShort bool) error {
	if c.viewer == nil || k < c.next {
		return nil
	}
	change, err := c.viewer.ViewChange()
	if c.streak++; tooShort || !(change <= min(c.limit, changeGrowth*c.last)) {
		c.streak = 0
	}
	c.last, c.next = change, k+changeInterval
	return err
}

func (c *changeRule) met() bool { return c.streak >= changeStreak }
