package restore

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Residual compares what the result leaves unexplained of the data with the noise.
type Residual struct {
	// Fits says that the noise explains the residual, overall and in each block of 16x16 pixels.
	Fits bool `json:"fits"`
	// RMS is the residual's root mean square, in standard deviations of the noise, and Worst that of the worst block.
	RMS   Float `json:"rms"`
	Worst Float `json:"worst"`
	// Time, Channel and At, along Z, Y and X, place the middle of that block in the input.
	Time    int    `json:"time"`
	Channel int    `json:"channel"`
	At      [3]int `json:"at"`
	// Blocks counts those that were tested, and Doubtful those that do not fit.
	Blocks   int `json:"blocks"`
	Doubtful int `json:"doubtful_blocks"`
}

// misfits gathers the residuals of a run's tiles. A nil one tests nothing.
type misfits struct {
	sync.Mutex
	all flaws.Misfit
	// worst is the part that holds the worst block.
	worst frames.Part
}

func (ms *misfits) add(part frames.Part, m flaws.Misfit) {
	if m == (flaws.Misfit{}) {
		return
	}
	ms.Lock()
	defer ms.Unlock()
	if m.Worst > ms.all.Worst {
		ms.worst = part
	}
	ms.all.Add(m)
}

// modelError is the share of the signal by which a result may miss the data without remark: no PSF or flat
// field is better.
const modelError = 0.01

// compare returns what tests the prediction for a box against its folded observation. It also gives the preview its
// residual: in standard deviations or, if no noise was found, in the units of the samples.
func (p *part) compare(b volume.Box, o engine.Observation) volume.RowVisitor {
	noisy, shown := p.noise.Sigma > 0, !p.shownResidual.Empty()
	if p.misfits == nil || !noisy && !shown {
		return nil
	}
	width := b.Extent()[2]
	blocks, squares, rows := flaws.NewBlocks(b), make([]float64, width), p.spec.Rows(o, width)
	// Counts are judged at the level halfway to the sample: a lone photon where almost none is expected is no surprise.
	towardsSample := 0.0
	if p.spec.Term().Counts {
		towardsSample = 0.5
	}
	even := p.spec.Fidelity == compute.Squares && o.Weight.Empty() && p.noise.Gain == 0
	return func(c int, start [3]int, fitted []float64) {
		row := rows(o.Data.Index(c, start))
		if shown {
			residuals := volume.Image{Shape: compute.Vector(width), Data: squares, Origin: start}
			for x, v := range fitted {
				v += row.Backgrounds[x]
				scale := p.gain
				if noisy {
					scale = math.Sqrt(math.Abs(row.Weights[x]) / p.noise.Variance(v))
				}
				residuals.Data[x] = scale * residualOf(row.Values[x], v, row.Weights[x])
			}
			p.shownResidual.Layers(c, 1).Paste(residuals)
		}
		switch {
		case !noisy:
			return
		case even:
			standardiseEven(squares, fitted, row.Values, &p.noise)
		default:
			standardise(squares, fitted, row, &p.noise, towardsSample)
		}
		p.misfits.add(p.Part, blocks.Add(start, squares))
	}
}

// residualOf is zero for a censored sample that the prediction exceeds.
func residualOf(value, predicted, weight float64) float64 {
	if weight < 0 && value < predicted {
		return 0
	}
	return value - predicted
}

// standardise sets squares to a row's squared residuals over their variances.
func standardise(squares, fitted []float64, row engine.Row, n *noise.Model, towardsSample float64) {
	values, backgrounds, weights := row.Values[:len(squares)], row.Backgrounds[:len(squares)], row.Weights[:len(squares)]
	for x, v := range fitted[:len(squares)] {
		v += backgrounds[x]
		residual := math.Abs(residualOf(values[x], v, weights[x]))
		weight, allowed := math.Abs(weights[x]), modelError*(v-n.Least)
		squares[x] = weight * residual * residual / (n.Variance(v+towardsSample*residual) + weight*allowed*allowed)
	}
}

// standardiseEven is standardise for unweighted samples of one variance, whose solve can be quicker than that loop.
func standardiseEven(squares, fitted, values []float64, n *noise.Model) {
	variance, least, values := n.Variance(0), n.Least, values[:len(squares)]
	for x, v := range fitted[:len(squares)] {
		residual, allowed := values[x]-v, modelError*(v-least)
		squares[x] = residual * residual / (variance + allowed*allowed)
	}
}

// concludeResidual reports the test, and warns of a result that fails it.
func (r *run) concludeResidual(log logger) {
	m, part := r.misfits.all, r.misfits.worst
	if m.Blocks == 0 || r.report.Status == solver.Interrupted {
		return
	}
	block := r.image.InFile(m.Where)
	result := &Residual{
		Fits: m.Fits(), RMS: Float(m.RMS()), Worst: Float(m.Worst), Time: part.Time, Channel: part.Channel,
		Blocks: m.Blocks, Doubtful: m.Doubtful,
	}
	for axis := range result.At {
		result.At[axis] = (block.Min[axis] + block.Max[axis]) / 2
	}
	if r.report.Residual = result; result.Fits {
		return
	}
	where := fmt.Sprintf("y %d, x %d", result.At[1], result.At[2])
	if r.image.Shape.Depth > 1 {
		where = fmt.Sprintf("z %d, %s", result.At[0], where)
	}
	if name := part.Name(r.image.Info); name != "" {
		where += " of " + name
	}
	extent := "overall"
	if m.Doubtful > 0 {
		extent = fmt.Sprintf("overall, and far above it in %d of %d blocks", m.Doubtful, m.Blocks)
	}
	log.warnf("the result is doubtful, since its residual does not fit the noise: it is %.2g times the noise %s; "+
		"the worst is %.3g times, near %s. %s", m.RMS(), extent, m.Worst, where, r.likelyCause())
}

func (r *run) likelyCause() string {
	switch {
	case r.unmodelled:
		return "The likely cause is what was warned of above"
	case r.report.Status == solver.MaxIter || r.report.Status == solver.MaxTime:
		return "The solve may have been stopped too soon"
	}
	lambda := "lambda may smooth real detail away"
	if len(r.options.Lambda) > 0 || cmp.Or(r.options.Strength, 1) > 1 {
		lambda = "lambda may be too large"
	}
	if r.spec.Blurred() {
		return "The PSF may not match the blur there, or " + lambda
	}
	return "The noise may be stronger there than was measured, or " + lambda
}
