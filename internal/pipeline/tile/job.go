package tile

import (
	"reflect"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Job is one or more problems of one shape, whose data can only be reached by box. Its functions
// are called concurrently.
type Job struct {
	// Layout is what is known of the observations beforehand. MayBeMissing says that the data's type
	// allows missing samples.
	engine.Layout
	MayBeMissing bool
	// Parts counts the time points and channels, and Model states the model of each. They share their Factor and Boundary.
	Parts    int
	Model    func(part int) engine.Spec
	Settings solver.Settings

	// Read returns a box of a part's observation, which the caller may change.
	Read func(part int, box volume.Box) (engine.Observation, error)
	// Write stores the result for a box of the data, for good, in place of any earlier one. It may
	// change the result.
	Write func(part int, box volume.Box, result volume.Image) (Tally, error)
	// Discard, unless it is nil, zeroes those samples in a box of the result that Write will replace, such as padding.
	// Tiles may disagree about them.
	Discard func(part int, result volume.Image) error
	// Compare, unless it is nil, is given the folded observation around a box when that is first solved. What it
	// returns, unless that is nil, is then shown Ax in the box.
	Compare func(part int, box volume.Box, o engine.Observation) volume.RowVisitor
}

// Tally counts a box's samples that were missing, negative counts, or clipped on writing.
type Tally struct {
	Missing, Negative, Clipped int64
}

func (t Tally) plus(u Tally) Tally {
	return Tally{t.Missing + u.Missing, t.Negative + u.Negative, t.Clipped + u.Clipped}
}

// forRecord shrinks an observation, in place, to what the record of a core needs of it.
func forRecord(o engine.Observation, core volume.Box, spec engine.Spec) engine.Observation {
	if !pointwise(spec) {
		return engine.Observation{}
	}
	return o.Map(func(m volume.Image) volume.Image { return m.Shrunk(core) })
}

// read returns a box of a part's observation, folded.
func (j *Job) read(part int, box volume.Box) (engine.Observation, error) {
	o, err := j.Read(part, box)
	if err != nil {
		return o, err
	}
	return j.Model(part).Fold(o), nil
}

// readWindow joins a window's boxes, placed so that the core keeps its coordinates.
func (j *Job) readWindow(part int, w window, core volume.Box) (joined engine.Observation, err error) {
	boxes := w.boxes()
	for _, b := range boxes {
		o, err := j.read(part, b)
		if err != nil || len(boxes) == 1 {
			return o.Placed(b.Min), err
		}
		joined.Paste(volume.Box{Max: w.extent()}, o.Placed(w.local(b.Min)))
	}
	return joined.Placed(w.origin(core)), nil
}

// models lists the parts' models that differ. A long series has only as many as it has channels.
func (j *Job) models() (distinct []engine.Spec) {
	for part := range j.Parts {
		spec := j.Model(part)
		if !slices.ContainsFunc(distinct, func(other engine.Spec) bool { return reflect.DeepEqual(spec, other) }) {
			distinct = append(distinct, spec)
		}
	}
	return distinct
}
