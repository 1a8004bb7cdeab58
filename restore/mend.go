package restore

import (
	"iter"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/volume"
)

// mendFlaws corrects a box of the result where the data do not decide it. The input's padding is put back, so that
// nothing is invented there, and the hollows in clipped areas are filled.
func (p *part) mendFlaws(result volume.Image) error {
	hollows := p.job.options.Masking == AutoMask && p.spec.Blurred() && p.finder.MayHave(flaws.Clipped)
	if !hollows && !p.finder.MayHave(flaws.Padding) {
		return nil
	}
	b := p.inputBox(result.Box())
	kinds, err := p.finder.Kinds(p.Time, b)
	if err != nil || kinds == nil {
		return err
	}
	input, err := p.job.image.Read(p.Part, b)
	if err != nil {
		return err
	}
	for i, j := range p.over(result, kinds, flaws.Padding) {
		result.Data[i] = input.Data[j]
	}
	if !hollows {
		return nil
	}
	area, clipped := result.Shape.Height*result.Shape.Width, map[int][]int{}
	for i := range p.over(result, kinds, flaws.Clipped) {
		clipped[i/area] = append(clipped[i/area], i%area)
	}
	for plane, within := range clipped {
		flaws.FillHollows(result.Data[plane*area:][:area], result.Shape.Width, within)
	}
	return nil
}

// zeroPadding clears the samples in a box of the result that mendFlaws will replace by the input's padding.
func (p *part) zeroPadding(result volume.Image) error {
	if !p.finder.MayHave(flaws.Padding) {
		return nil
	}
	kinds, err := p.finder.Kinds(p.Time, p.inputBox(result.Box()))
	if err != nil || kinds == nil {
		return err
	}
	for i := range p.over(result, kinds, flaws.Padding) {
		result.Data[i] = 0
	}
	return nil
}

// inputBox is the least box of the input that covers one of the result.
func (c *channel) inputBox(b volume.Box) volume.Box {
	for axis := 1; axis < 3; axis++ {
		b.Min[axis], b.Max[axis] = b.Min[axis]/max(c.spec.Factor, 1), c.spec.Coarse(axis, b.Max[axis])
	}
	return b
}

// over yields the index of each sample of a result that lies over a flaw of one kind, and the index of that flaw.
// kinds are those of the result's inputBox.
func (c *channel) over(result volume.Image, kinds []flaws.Kind, kind flaws.Kind) iter.Seq2[int, int] {
	b, factor := c.inputBox(result.Box()), max(c.spec.Factor, 1)
	input := volume.Image{Shape: c.shape.WithExtent(b.Extent()), Origin: b.Min}
	return func(yield func(int, int) bool) {
		for component := range result.Shape.Components {
			for at := range result.Box().Rows() {
				first, below := result.Index(component, at), input.Index(component, [3]int{at[0], at[1] / factor, 0})
				for x := range result.Shape.Width {
					if j := below + (at[2]+x)/factor; kinds[j] == kind && !yield(first+x, j) {
						return
					}
				}
			}
		}
	}
}
