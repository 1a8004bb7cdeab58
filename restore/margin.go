package restore

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
)

// Margin says how far beyond the edge [Extend] solves: one of the words below, or a number of samples of the
// result, written "N", "Y,X" or "Z,Y,X". Further out, the scene is taken to be as dark as the image's darkest parts.
// Under a PSF with depth, a coarse solve first finds the light that comes from there.
type Margin string

// The margins that have names.
const (
	// FullMargin, the default, reaches as far as the PSF does.
	FullMargin Margin = "full"
	// AutoMargin is the full one where that costs little, and otherwise reaches as far as the PSF is sharp.
	AutoMargin Margin = "auto"
)

// widths returns the numbers that a margin is written in, and nil for a word.
func (m Margin) widths() (*[3]int, error) {
	if m == "" || m == FullMargin || m == AutoMargin {
		return nil, nil
	}
	fields := strings.Split(string(m), ",")
	if len(fields) == 1 {
		fields = slices.Repeat(fields, 3)
	}
	var widths [3]int
	for i, field := range fields {
		width, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil || width < 0 || len(fields) > 3 {
			return nil, refuse("margin", "must be full, auto, or whole numbers from 0 up as N, Y,X or Z,Y,X, not %q", m)
		}
		widths[3-len(fields)+i] = width
	}
	return &widths, nil
}

func (o Options) checkMargin() error {
	_, err := o.Margin.widths()
	stated, extends := o.Margin != "" && o.Margin != AutoMargin, cmp.Or(o.Boundary, Extend) == Extend
	return cmp.Or(err, refuseIf(stated && !extends, "margin", "applies to the boundary %s, not %s", Extend, o.Boundary))
}

// settleMargin finds the margin and, if the PSF reaches further, the level of the scene out there.
func (c *channel) settleMargin(ctx context.Context) (err error) {
	margin, spec := c.job.options.Margin, c.spec
	if margin == AutoMargin {
		spec.Margin = spec.AutoMargin(c.shape)
	} else if spec.Margin, err = margin.widths(); err != nil {
		return err
	}
	if !spec.Narrow() {
		if c.index == 0 && margin == "" {
			c.adviseOnMargin()
		}
		return nil
	}
	dark, err := c.source.Darkness(context.WithoutCancel(ctx), spec)
	c.spec.Margin, c.spec.Surround = spec.Margin, printable(dark.Level)
	if margin == AutoMargin {
		c.log().notef("the PSF is wide, so the margin is only %s", frames.DescribeExtent(c.job.image.Info, *spec.Margin))
	}
	return err
}

// adviseOnMargin warns if the default margin is most of the work.
func (c *channel) adviseOnMargin() {
	const worthSaying = 3
	narrow := c.spec
	narrow.Margin = c.spec.AutoMargin(c.shape)
	if ratio := float64(c.spec.Unknowns(c.shape)) / float64(narrow.Unknowns(c.shape)); ratio >= worthSaying {
		c.log().about("").warnf("the PSF is so wide that the full margin is slow; --margin auto has %.0f times fewer unknowns", ratio)
	}
}
