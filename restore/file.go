package restore

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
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
	info := j.Result()
	info.Type = cmp.Or(f.Type, raster.DefaultType(f.Path, info))
	return j.withRun(info.Type, func(r *run) error {
		return r.device.use(ctx, r.log(&r.report), func(backends []compute.Backend) error { return r.toFile(ctx, &f, info, backends) })
	})
}

func (r *run) toFile(ctx context.Context, f *File, info raster.Info, backends []compute.Backend) error {
	t, identity, err := r.tilerFor(*f, r.parts(0, r.countParts(), &r.clock), r.device, backends)
	switch {
	case err != nil:
		return err
	case t.setup.Journal == nil && f.finishedByOthers(identity):
		r.reportFinished(*f, t)
		return nil
	case f.Shard.Index >= t.setup.Plan.Tiles()*len(t.parts):
		// The others may have finished already, and then this shard must not begin anew.
		r.log(&r.report).notef("the job has fewer tiles than shards, and none for this one")
		t.setup.Journal = new(tile.Journal)
		return r.solve(ctx, t, nil)
	case t.setup.Journal == nil:
		if t.setup.Journal, err = r.begin(*f, tile.State{Identity: identity, Plan: t.setup.Plan}); err != nil {
			return err
		}
		t.setup.Plan = t.setup.Journal.Plan // Another shard may have begun first.
	}
	err = r.completeJournal(ctx, f, info, t)
	if (err != nil || !r.report.Tiling.Finished) && t.setup.Journal.Removed() && f.finishedByOthers(identity) {
		// The last shard ended meanwhile, and opening the output may have made the folder again.
		r.reportFinished(*f, t)
		return os.RemoveAll(f.Partial())
	}
	return err
}

// completeJournal solves the tiles that the tiler's journal lacks, and finishes the output if that falls to this process.
func (r *run) completeJournal(ctx context.Context, f *File, info raster.Info, t *tiler) error {
	release, err := f.hold()
	if err != nil {
		return err
	}
	defer release()
	f.Resume = true // A backend that takes over from a failed one keeps its tiles.
	options, err := r.adopt(t.setup.Journal, f.Options)
	if err != nil {
		return err
	}
	t.job.Layout = r.layout() // It follows the noise model, which the journal may have changed.
	sink, err := raster.Create(f.Path, info, withChunks(options, info, t.setup.Plan, max(r.spec.Factor, r.image.Cell())))
	if err != nil {
		return err
	}
	defer sink.Abort() //nolint:errcheck // It keeps the partial output, and another error is on its way.
	r.crops = nil
	if err := r.attach(synced{sink}, t.parts...); err != nil {
		return err
	}
	if err := r.solve(ctx, t, r.progress(0, 0)); err != nil || !r.report.Tiling.Finished {
		return err
	}
	r.addParts(t.parts)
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

// hold locks the unfinished work, which keeps two runs from mixing their work, unless they are shards.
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
	sides := map[rune]int{'Z': plan.Chunk[0], 'Y': plan.Chunk[1] * factor, 'X': plan.Chunk[2] * factor}
	o.Chunk = nil
	for _, letter := range info.Axes {
		o.Chunk = append(o.Chunk, max(sides[letter], 1))
	}
	return o
}
