package restore

import (
	"context"
	"slices"
	"sync"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
)

// Masking says what becomes of the flawed samples that no mask marks.
type Masking string

// The choices.
const (
	// NoMask, the default, takes them as data, and warns of them.
	NoMask Masking = "none"
	// AutoMask takes clipped samples to say only "at least this". Hot and dead pixels, cosmic rays, transparent
	// pixels and padding are missing, and padding keeps its value in the result.
	AutoMask Masking = "auto"
)

// Flaws counts the samples of the input that do not measure the scene.
type Flaws struct {
	// Saturated samples were clipped. Hot ones include cosmic rays, and Transparent ones have an alpha of 0.
	Saturated   int64 `json:"saturated"`
	Hot         int64 `json:"hot"`
	Dead        int64 `json:"dead"`
	Padding     int64 `json:"padding"`
	Transparent int64 `json:"transparent"`
	// Estimated says that the counts are scaled up from a part of a large image.
	Estimated bool `json:"estimated"`
	// Masked says that the solve allowed for all of them, as under [AutoMask].
	Masked bool `json:"masked"`
}

func (f *Flaws) add(found flaws.Findings) {
	f.Saturated += found.Counts[flaws.Clipped]
	f.Hot += found.Counts[flaws.Hot]
	f.Dead += found.Counts[flaws.Dead]
	f.Padding += found.Counts[flaws.Padding]
	f.Transparent += found.Counts[flaws.Transparent]
	f.Estimated = f.Estimated || found.Estimated
}

// leftOut lists the kinds of flaw that say nothing of the scene.
var leftOut = []flaws.Kind{flaws.Hot, flaws.Dead, flaws.Padding, flaws.Transparent}

// quickSearch is how many samples are searched just to warn of flaws, where a solve is quick and they do little harm.
const quickSearch = 1 << 20

// settleFlaws finds the channel's flaws. If the options allow for none, the search only leads to warnings, and so
// runs beside the other estimates.
func (c *channel) settleFlaws(ctx context.Context) error {
	j, o := c.job, &c.job.options
	masked := o.Masking == AutoMask
	search := flaws.Search{All: true, Saturation: o.Saturation, Mask: j.mask, Samples: flaws.Thorough}
	if c.spec.Factor <= 1 {
		search.PSF = c.spec.PSF
	}
	if c.spec.Direct() && !masked {
		search.Samples = quickSearch
	}
	// A job that is cancelled during a quick search still has a result to give.
	if j.image.Info.Len() <= quickSearch {
		ctx = context.WithoutCancel(ctx)
	}
	find := sync.OnceValues(func() (*flaws.Finder, error) { return flaws.Find(ctx, j.image, c.index, search) })
	go find() //nolint:errcheck // conclude takes the result.
	j.flawSearch.conclude = func() error {
		found, err := find()
		if masked {
			c.finder = found
		} else if o.Saturation != nil && err == nil {
			c.finder, err = flaws.Find(ctx, j.image, c.index, flaws.Search{Saturation: o.Saturation, Mask: j.mask, Samples: flaws.Thorough})
		}
		if err == nil {
			c.reportFlaws(found.Findings)
		}
		return err
	}
	if masked || o.Saturation != nil {
		return j.flawSearch.await()
	}
	return nil
}

func (c *channel) reportFlaws(found flaws.Findings) {
	masked, inverse := c.job.options.Masking == AutoMask, !c.spec.Direct()
	c.job.setupReport.Flaws.add(found)
	c.job.setupReport.Flaws.Masked = masked
	tell := func(text, outcome string, warning bool) {
		if text != "" {
			c.log().add(Note{Text: text + outcome, Warning: warning})
			c.job.unmodelled = c.job.unmodelled || warning
		}
	}
	if c.finder != nil {
		tell(c.finder.Describe(flaws.Clipped), ", and taken as at least that", false)
	} else {
		tell(found.Describe(flaws.Clipped), ", but taken as exact; --mask auto or --saturation takes them as at least that", inverse)
	}
	for _, kind := range leftOut {
		if masked {
			tell(found.Describe(kind), ", and left out", false)
		} else {
			tell(found.Describe(kind), ", but taken as data; --mask auto leaves them out", inverse || kind == flaws.Hot || kind == flaws.Dead)
		}
	}
}

// mayHave reports whether the solve allows for flaws of any of these kinds.
func (j *Job) mayHave(kinds ...flaws.Kind) bool {
	return slices.ContainsFunc(j.channels, func(c *channel) bool { return c.finder.MayHave(kinds...) })
}
