package restore

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/raster"
)

// decided is what must not differ between the runs that fill one output, although another machine
// might estimate it a little differently.
type decided struct {
	Lambda, Gain, Offset []float64
	Software, History    string
	// The rest is absent from work of the first release.
	Noise  []ChannelNoise
	Prior  []Prior
	Pilot  []estimate.Pilot
	Misfit []estimate.Mismatch
}

// findState returns the journal that the file carries on from, or else the state for a new one.
func (j *Job) findState(f File, t *tiler) (state tile.State, journal *tile.Journal, err error) {
	if err := f.check(); err != nil {
		return state, nil, err
	}
	if state.Identity, err = j.identity(f); err != nil {
		return state, nil, err
	}
	if f.Resume || f.Shard.Count > 0 {
		if journal, err = tile.OpenJournal(f.Partial(), state.Identity); err != nil {
			return state, nil, fmt.Errorf("cannot resume: %w", err)
		} else if journal != nil {
			return journal.State, journal, nil
		}
	}
	state.Plan, err = t.plan()
	return state, nil, err
}

// begin creates a journal, which records what this run has decided.
func (r *run) begin(f File, state tile.State) (journal *tile.Journal, err error) {
	d := decided{Noise: r.report.Noise, Software: f.Options.Software, History: f.Options.History}
	if f.Shard.Count > 0 {
		d.History = strings.TrimPrefix(d.History+"; "+stamp(state.Identity), "; ")
	}
	for _, c := range r.channels {
		d.Lambda, d.Gain, d.Offset = append(d.Lambda, c.spec.Lambda), append(d.Gain, c.gain), append(d.Offset, c.offset)
		d.Prior, d.Pilot, d.Misfit = append(d.Prior, c.prior), append(d.Pilot, c.pilot), append(d.Misfit, c.source.Mismatch)
	}
	if state.Decided, err = json.Marshal(d); err != nil {
		return nil, err
	}
	switch {
	case f.Shard.Count > 0:
	case f.Resume:
		r.log(&r.report).notef("there is no unfinished work for %s, so it starts from the beginning", f.Path)
	default:
		if err := r.dropEarlierWork(f); err != nil {
			return nil, err
		}
	}
	return tile.CreateJournal(f.Partial(), state)
}

func (r *run) dropEarlierWork(f File) error {
	if _, err := os.Stat(f.Partial()); err != nil {
		return nil //nolint:nilerr // There is none.
	}
	release, err := f.hold()
	if err != nil {
		return err
	}
	release()
	if err := tile.RemoveJournal(f.Partial()); err != nil {
		return err
	}
	if _, err := os.Stat(f.Partial()); err != nil {
		r.log(&r.report).notef("the unfinished work in %s is dropped, since this run was not told to resume", f.Partial())
	}
	return nil
}

// adopt takes over what the run that began a journal decided, and returns the options that open its output.
func (j *Job) adopt(journal *tile.Journal, o raster.WriteOptions) (raster.WriteOptions, error) {
	var d decided
	err := json.Unmarshal(journal.Decided, &d)
	if n := len(j.channels); err != nil || len(d.Lambda) != n || len(d.Gain) != n || len(d.Offset) != n ||
		journal.Plan.Extent != j.image.Shape.Extent() {
		return o, fmt.Errorf("cannot resume: the state in %s is damaged", filepath.Dir(journal.Output()))
	}
	for i, c := range j.channels {
		s := c.sensor
		s.gain, s.offset = d.Gain[i], d.Offset[i]
		if i < len(d.Noise) {
			s.poisson, s.readNoise = d.Noise[i].Model == Poisson, d.Noise[i].ReadNoise
		}
		c.setSensor(s)
		c.spec.Lambda = d.Lambda[i]
		if i < len(d.Prior) && i < len(d.Pilot) && i < len(d.Misfit) {
			c.source.Mismatch = d.Misfit[i]
			c.usePrior(d.Prior[i], d.Pilot[i])
		}
	}
	o.Software, o.History, o.Partial = d.Software, d.History, journal.Output()
	return o, nil
}
