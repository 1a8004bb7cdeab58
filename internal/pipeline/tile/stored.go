package tile

import "github.com/gpufista/gpufista/internal/volume"

// These types, effort and Tally are the stored format: gob matches their fields by name, at every depth. The
// parameter I is volume.Image in memory, and storedImage on disk.
type (
	record = recordOf[volume.Image]
	face   = faceOf[volume.Image]
	intake = intakeOf[volume.Image]
	cut    = cutOf[volume.Image]
)

// recordOf is what a tile leaves behind: enough to judge its seams, to rate the stitched image and to
// guide its neighbours, without its interior.
type recordOf[I any] struct {
	Effort effort
	Tally  Tally
	Faces  [3]faceOf[I]
	Cuts   []cutOf[I]
	// Objective is the core's part of F, and Lower its part of a lower bound on the optimum, or NaN.
	Objective, Lower float64
}

// faceOf holds planes across one axis. Those on a side without a neighbour are empty.
type faceOf[I any] struct {
	// First and Last are the core's outermost planes, and Beyond is this tile's solution for the next tile's First.
	First, Last, Beyond I
	// Intake and Outflow, the flux from the last plane, are there if the record has a lower bound.
	Intake  intakeOf[I]
	Outflow I
}

// intakeOf is what the lower bound needs of a core's first plane, to allow for the flux that enters there.
type intakeOf[I any] struct {
	Data, Background, Balance, Weight I
}

// cutOf is part of the edge of a window, which lies after it along the axis if Inwards is 1, and
// before it if that is -1. Its images are placed on the plane before the edge.
type cutOf[I any] struct {
	Axis, Inwards int
	// Flux crosses the edge along the axis, in units of the data. Fitted is what the solution
	// predicts for the window's outermost data.
	Flux, Fitted I
}

// storedImage is an image as format version 1 has it.
type storedImage struct {
	Origin [3]int
	Image  struct {
		Shape struct{ Channels, Depth, Height, Width int }
		Data  []float64
	}
}

func toStored(m volume.Image) (s storedImage) {
	s.Origin, s.Image.Data = m.Origin, m.Data
	to := &s.Image.Shape
	to.Channels, to.Depth, to.Height, to.Width = m.Shape.Components, m.Shape.Depth, m.Shape.Height, m.Shape.Width
	return s
}

func fromStored(s storedImage) volume.Image {
	from := s.Image.Shape
	shape := volume.Shape{Components: from.Channels, Depth: from.Depth, Height: from.Height, Width: from.Width}
	return volume.Image{Shape: shape, Data: s.Image.Data, Origin: s.Origin}
}

// mapImages converts each image of a record.
func mapImages[A, B any](r *recordOf[A], to func(A) B) *recordOf[B] {
	out := &recordOf[B]{Effort: r.Effort, Tally: r.Tally, Objective: r.Objective, Lower: r.Lower}
	for axis, f := range r.Faces {
		in := intakeOf[B]{to(f.Intake.Data), to(f.Intake.Background), to(f.Intake.Balance), to(f.Intake.Weight)}
		out.Faces[axis] = faceOf[B]{to(f.First), to(f.Last), to(f.Beyond), in, to(f.Outflow)}
	}
	for _, c := range r.Cuts {
		out.Cuts = append(out.Cuts, cutOf[B]{c.Axis, c.Inwards, to(c.Flux), to(c.Fitted)})
	}
	return out
}
