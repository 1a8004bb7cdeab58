package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Fits reports a result too small for the prior.
func (s Spec) Fits(data compute.Shape) error {
	factor := max(s.Factor, 1)
	if least := s.Penalty().Traits().LeastSide; min(data.Height, data.Width)*factor < least {
		return fmt.Errorf("this prior needs an image of at least %dx%d, and it has %v: try the hessian prior", least, least, data)
	}
	return nil
}

// Validate reports the first thing wrong with the spec.
func (s Spec) Validate() error {
	if s.Fidelity < 0 || int(s.Fidelity) >= len(dataTerms) {
		return fmt.Errorf("the data term %d does not apply to images", s.Fidelity)
	}
	if s.PSF.Data != nil && (s.PSF.Shape.Components != 1 || len(s.PSF.Data) != s.PSF.Shape.Len()) {
		return fmt.Errorf("the PSF has %d samples for a shape of %v, and must have one channel", len(s.PSF.Data), s.PSF.Shape)
	}
	if s.Margin != nil && slices.Min(s.Margin[:]) < 0 || !volume.Finite(s.Surround) {
		return errors.New("a margin must not be negative, and the level beyond it must be finite")
	}
	return cmp.Or(notNegative("lambda", s.Lambda), notNegative("ridge", s.Ridge), notNegative("the background", s.Background),
		notNegative("factor", float64(s.Factor)), s.Stated().Validate())
}

// Validate reports the first thing wrong with the observation, whatever the model.
func (o Observation) Validate() error {
	if o.Data.Shape.Empty() {
		return fmt.Errorf("the image is empty (%v)", o.Data.Shape)
	}
	n := o.Data.Shape.Len()
	if len(o.Data.Data) != n {
		return fmt.Errorf("the image has %d samples for a shape of %v", len(o.Data.Data), o.Data.Shape)
	}
	for i, name := range []string{"weight", "background", "sensitivity"} {
		if image := o.Images()[1+i]; !image.Empty() && len(image.Data) != n {
			return fmt.Errorf("the %s has %d samples and the image %d", name, len(image.Data), n)
		}
	}
	if i := slices.IndexFunc(o.Weight.Data, func(w float64) bool { return !volume.Finite(w) }); i >= 0 {
		return fmt.Errorf("a weight must be finite, not %v", o.Weight.Data[i])
	}
	return notNegative("the background", o.Background.Data...)
}

// validateCounts checks what the terms for counts assume of a folded observation.
func (s Spec) validateCounts(o Observation) error {
	term := s.Term()
	if !term.Counts {
		return nil
	}
	for i, z := range o.Data.Data {
		if z < 0 && volume.Finite(z) {
			return fmt.Errorf("counts cannot be negative, but the image holds %v", z)
		}
		if term.check != nil && volume.Finite(z) {
			if err := term.check(z, s.Sample(&o, i).Background); err != nil {
				return err
			}
		}
	}
	return nil
}

func notNegative(name string, values ...float64) error {
	for _, v := range values {
		if !volume.Finite(v) || v < 0 {
			return fmt.Errorf("%s must be finite and not negative, not %v", name, v)
		}
	}
	return nil
}
