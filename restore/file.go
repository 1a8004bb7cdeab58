package restore

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/raster"
)

// File is an output that is written tile by tile. Until it is whole, the work is kept in a folder
// with ".partial" added to its name.
type File struct {
	// Path names a TIFF, FITS, .npy or Zarr output.
	Path string
	// Type is that of its samples. The default is [raster.DefaultType].
	Type raster.Type
	// Options are the file's settings. The job sets their Partial and Chunk.
	Options raster.WriteOptions
	// Inputs names the files and stores that the problem reads. Work is only carried on while their
	// sizes and times of modification stay the same.
	Inputs []string
	// Resume carries on from the work of an earlier run, if there is any, rather than dropping it.
	Resume bool
	// Shard shares the job with other processes. It implies Resume, and needs a Zarr output.
	Shard Shard
}

// Shard is one of Count processes that run the same job, counting from 0. They need not run at the
// same time. The last to end finishes the output. The zero value is a process on its own.
type Shard struct {
	Index, Count int
}

// Partial is the folder that holds the unfinished work.
func (f File) Partial() string { return filepath.Clean(f.Path) + ".partial" }

func (f File) check() error {
	switch s := f.Shard; {
	case s == Shard{}:
	case s.Index < 0 || s.Index >= s.Count:
		return refuse("shard", "must be between 0 and %d, not %d", s.Count-1, s.Index)
	case !strings.EqualFold(filepath.Ext(filepath.Clean(f.Path)), ".zarr"):
		return refuse("shard", "needs an output that processes can share: name a .zarr store, not %s", f.Path)
	}
	return nil
}

// RunToFile is [Job.Run] for long jobs: each finished tile survives a crash, and several processes
// may share the tiles. The output appears when the last one is done, which the report's
// [Tiling.Finished] tells. Cancelling the context drops only the tiles in hand.
func (j *Job) RunToFile(ctx context.Context, f File) (Report, error) {
	if j.options.Verify || j.options.Preview && (f.Resume || f.Shard.Count > 0) {
		return Report{}, errors.New("a verification or a preview needs the whole result from one run")
	}
	r, release, err := j.newRun()
	if err != nil {
		return Report{}, err
	}
	defer release()
	info := j.Result()
	info.Type = cmp.Or(f.Type, raster.DefaultType(f.Path, info))
	if err := j.onDevice(ctx, r.device, &r.report, func(backends []compute.Backend) error {
		return r.toFile(ctx, &f, info, backends)
	}); err != nil {
		return Report{}, err
	}
	return r.finish(info.Type)
}

func (r *run) toFile(ctx context.Context, f *File, info raster.Info, backends []compute.Backend) error {
	t := newTiler(r.allParts(&r.clock), backends, r.device.budget(f.Shard.Count > 0), r.options.Solver)
	state, journal, err := r.findState(*f, t)
	if err != nil {
		return err
	}
	if journal == nil && f.finishedByOthers(state.Identity) {
		r.standBy(*f, t, state.Plan)
		return nil
	}
	if f.Shard.Index >= state.Plan.Tiles()*len(t.parts) {
		// The others may have finished already, and then this shard must not begin anew.
		r.log(&r.report).notef("the job has fewer tiles than shards, and none for this one")
		t.setup.Plan, t.setup.Journal, t.setup.Shard = state.Plan, new(tile.Journal), tile.Shard{Index: f.Shard.Index, Count: f.Shard.Count}
		return r.resume(ctx, t, nil)
	}
	if journal == nil {
		if journal, err = r.begin(*f, state); err != nil {
			return err
		}
	}
	err = r.carryOn(ctx, f, info, journal, t.setup)
	if (err != nil || !r.report.Tiling.Finished) && journal.Removed() && f.finishedByOthers(state.Identity) {
		// The last shard ended meanwhile, and opening the output may have made the folder again.
		r.standBy(*f, t, journal.Plan)
		return os.RemoveAll(f.Partial())
	}
	return err
}

// carryOn solves the tiles that a journal lacks, and finishes the output if that falls to this process.
func (r *run) carryOn(ctx context.Context, f *File, info raster.Info, journal *tile.Journal, setup tile.Setup) error {
	release, err := f.hold()
	if err != nil {
		return err
	}
	defer release()
	f.Resume = true // A backend that takes over from a failed one keeps its tiles.
	options, err := r.adopt(journal, f.Options)
	if err != nil {
		return err
	}
	t := newTiler(r.allParts(&r.clock), setup.Backends, setup.Budget, r.options.Solver)
	sink, err := raster.Create(f.Path, info, withChunks(options, info, journal.Plan, max(r.spec.Factor, r.image.Cell())))
	if err != nil {
		return err
	}
	defer sink.Abort() //nolint:errcheck // It keeps the partial output, and another error is on its way.
	r.crops = nil
	if err := r.attach(synced{sink}, t.parts...); err != nil {
		return err
	}
	t.setup.Plan, t.setup.Journal, t.setup.Shard = journal.Plan, journal, tile.Shard{Index: f.Shard.Index, Count: f.Shard.Count}
	if err := r.resume(ctx, t, r.progress(0, 0)); err != nil || !r.report.Tiling.Finished {
		return err
	}
	defer r.clock.write.since(time.Now())
	if err := sink.Commit(); err != nil {
		return err
	}
	release()
	if err := tile.RemoveJournal(f.Partial()); err != nil { // The output is whole all the same.
		r.log(&r.report).warnf("%v", err)
	}
	return nil
}

// hold keeps two runs from mixing their work, unless they are shards.
func (f File) hold() (release func(), err error) {
	if f.Shard.Count > 0 {
		return func() {}, nil
	}
	return tile.Hold(f.Partial())
}

// synced makes each region durable before the journal records it as done.
type synced struct{ raster.Sink }

func (s synced) WriteRegion(origin []int, region *raster.Array) error {
	if err := s.Sink.WriteRegion(origin, region); err != nil {
		return err
	}
	return s.Sync()
}

// withChunks makes each tile's result a whole number of chunks.
func withChunks(o raster.WriteOptions, info raster.Info, plan tile.Plan, factor int) raster.WriteOptions {
	factor = max(factor, 1)
	sides := map[rune]int{'Z': plan.Chunk[0], 'Y': plan.Chunk[1] * factor, 'X': plan.Chunk[2] * factor}
	o.Chunk = nil
	for _, letter := range info.Axes {
		o.Chunk = append(o.Chunk, max(sides[letter], 1))
	}
	return o
}

// decided is what must not differ between the runs that fill one output, although another machine
// might estimate it a little differently.
type decided struct {
	Lambda, Gain, Offset []float64
	Software, History    string
	// The rest is absent from work of the first release.
	Noise  []ChannelNoise
	Prior  []Prior
	Pilot  []estimate.Pilot
	Misfit []estimate.Misfit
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

func (r *run) begin(f File, state tile.State) (journal *tile.Journal, err error) {
	d := decided{Noise: r.report.Noise, Software: f.Options.Software, History: f.Options.History}
	if f.Shard.Count > 0 {
		d.History = strings.TrimPrefix(d.History+"; "+stamp(state.Identity), "; ")
	}
	for _, c := range r.channels {
		d.Lambda, d.Gain, d.Offset = append(d.Lambda, c.lambda), append(d.Gain, c.gain), append(d.Offset, c.offset)
		d.Prior, d.Pilot, d.Misfit = append(d.Prior, c.prior), append(d.Pilot, c.pilot), append(d.Misfit, c.misfit)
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

func (j *Job) adopt(journal *tile.Journal, o raster.WriteOptions) (raster.WriteOptions, error) {
	var d decided
	err := json.Unmarshal(journal.Decided, &d)
	if n := len(j.channels); err != nil || len(d.Lambda) != n || len(d.Gain) != n || len(d.Offset) != n ||
		journal.Plan.Extent != j.image.Shape.Extent() {
		return o, fmt.Errorf("cannot resume: the state in %s is damaged", filepath.Dir(journal.Output()))
	}
	for i := range j.channels {
		c := &j.channels[i]
		c.lambda, c.gain, c.offset = d.Lambda[i], d.Gain[i], d.Offset[i]
		if i < len(d.Noise) {
			c.poisson, c.readNoise = d.Noise[i].Model == Poisson, d.Noise[i].ReadNoise
		}
		if i < len(d.Prior) && i < len(d.Pilot) && i < len(d.Misfit) {
			c.misfit = d.Misfit[i]
			j.usePrior(i, d.Prior[i], d.Pilot[i])
		}
	}
	o.Software, o.History, o.Partial = d.Software, d.History, journal.Output()
	return o, nil
}
