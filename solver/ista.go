package solver

// ista is the forward-backward iteration, (3.1) and (3.3) of Beck and Teboulle (2009).
type ista struct{}

func (ista) iterate(r *run) error {
	sums, err := r.search(plain{prox: r.prox()}, r.stepper.firstTrial())
	if err != nil {
		return err
	}
	r.accept(sums)
	return nil
}

func (ista) rate(Settings) rate { return rate{order: 1} }
