package engine

import "github.com/gpufista/gpufista/internal/compute"

// windowForm is the matrix Q of the adaptive prior. A backend weighs the windows of planes. The cosine transform is
// separable, so colour and depth only need the planes mixed before and after, once for each frequency along depth.
type windowForm struct {
	*Workspace
	compute.WindowPenalty
	scratch compute.Buffer
	// These are nil for a grey image.
	colours, image, pilot, product compute.Buffer
}

func newWindowForm(w *Workspace, s compute.Shape) *windowForm {
	f := &windowForm{Workspace: w, scratch: w.Buffer(w.WindowScratch(s))}
	f.Spectrum, f.Depth = w.Buffer(compute.Vector(compute.WindowSide*compute.WindowSide)), min(s.Depth, compute.MaxMixTaps)
	if s.Components*s.Depth > 1 {
		f.colours = w.Buffer(compute.Vector(s.Components * s.Components))
		f.image, f.pilot, f.product = w.Buffer(s), w.Buffer(s), w.Buffer(s)
	}
	return f
}

func (f *windowForm) mixes() bool { return f.colours != nil }

// load sets the form up for images that have been divided by scale.
func (f *windowForm) load(a Adaptive, scale float64) {
	sigma := a.Sigma / scale
	f.Scale, f.Floor = sigma/float64(f.Depth*compute.WindowSide*compute.WindowSide), a.Epsilon*a.Epsilon*sigma*sigma
	f.Upload(f.Spectrum, a.Correlation.CosinePower(compute.WindowSide, compute.WindowSide))
	if f.mixes() {
		n := f.image.Shape().Components
		matrix := make([]float64, n*n)
		for i := range matrix {
			matrix[i] = compute.Cosine(n, i/n, i%n)
		}
		f.Upload(f.colours, matrix)
	}
}

func (f *windowForm) mix(frequency int) compute.PlaneMix {
	m := compute.PlaneMix{Components: f.colours}
	for d := range f.Depth {
		m.Taps = append(m.Taps, compute.Cosine(f.Depth, frequency, d))
	}
	return m
}

func (f *windowForm) apply(dst, src compute.Buffer) {
	p := f.WindowPenalty
	p.FreeMeans = true
	if !f.mixes() {
		f.PenaliseWindows(dst, src, p, f.scratch)
		return
	}
	for frequency := range f.Depth {
		mix := f.mix(frequency)
		f.MixPlanes(f.image, src, mix)
		f.MixPlanes(f.pilot, f.Pilot, mix)
		p.Pilot, p.FreeMeans = f.pilot, frequency == 0
		f.PenaliseWindows(f.product, f.image, p, f.scratch)
		mix.Transposed, mix.Add = true, frequency > 0
		f.MixPlanes(dst, f.product, mix)
	}
}
