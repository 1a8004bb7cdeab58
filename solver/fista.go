package solver

// newFISTA returns the method of Beck and Teboulle (2009), which is GFISTA with mu = 0. Their
// backtracking keeps the plain update of t. A step that may also grow needs the ratio of successive
// steps in it, as in Scheinberg, Goldfarb and Bai (2014).
func newFISTA(r *run) (*gfista, error) {
	g, err := newInertial(r, 0, 0, 1)
	if err != nil {
		return nil, err
	}
	g.plainT = r.settings.Backtracking != Adaptive
	return g, nil
}
