package tile

import "github.com/gpufista/gpufista/internal/volume"

// storedImage is an image as format version 1 has it. Gob matches fields by name, so these must stay.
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
