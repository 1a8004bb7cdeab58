package restore

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gpufista/gpufista/internal/compute"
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

// tilerFor plans the parts of a file. The tiler has the journal that the file carries on from, if there is one.
func (j *Job) tilerFor(f File, parts []*part, d *Device, backends []compute.Backend) (t *tiler, identity map[string]string, err error) {
	if err := f.check(); err != nil {
		return nil, nil, err
	}
	if identity, err = j.identity(f); err != nil {
		return nil, nil, err
	}
	t = newTiler(parts, backends, d.budget(f.Shard.Count > 0), j.options.Solver)
	t.setup.Shard = tile.Shard{Index: f.Shard.Index, Count: f.Shard.Count}
	if f.Resume || f.Shard.Count > 0 {
		if t.setup.Journal, err = tile.OpenJournal(f.Partial(), identity); err != nil {
			return nil, nil, fmt.Errorf("cannot resume: %w", err)
		} else if t.setup.Journal != nil {
			t.setup.Plan = t.setup.Journal.Plan
			return t, identity, nil
		}
	}
	t.setup.Plan, err = tile.NewPlan(&t.job, backends, t.setup.Budget)
	return t, identity, t.explain(err)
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
