package engine

// Frozen returns the pilot of a prior that a model was solved with, and its levels.
func Frozen(p Prior) (pilot, levels []float64) {
	if a, is := p.(Adaptive); is {
		return a.pilot.Data, a.levels.Data
	}
	return nil, p.(Hessian).levels.Data
}
