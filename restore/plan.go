package restore

import (
	"context"
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
)

// Plan says how each part of a job is cut up. Sizes are in samples of the input, along Z, Y and X.
type Plan struct {
	// Parts counts the time points and channels, and Tiles the tiles of each.
	Parts int `json:"parts"`
	Tiles int `json:"tiles"`
	// Grid counts the tiles along each axis, and Core is the size of what each of them writes.
	Grid [3]int `json:"grid"`
	Core [3]int `json:"core"`
	// Overlap is how far a tile looks beyond its core. It grows up to MaxOverlap where neighbours disagree.
	Overlap    [3]int `json:"overlap"`
	MaxOverlap [3]int `json:"max_overlap"`
	// DeviceBytes is the memory that a tile takes with the first overlap.
	DeviceBytes int64 `json:"device_bytes"`
	// Unknowns counts those of all tiles, with their first overlaps and their margins, for each sample of the result.
	Unknowns float64 `json:"unknowns_per_sample"`
}

// Plan finds how [Job.RunToFile] would cut the job up, without solving or writing anything. With
// the zero File it describes [Job.Run].
func (j *Job) Plan(ctx context.Context, f File) (Plan, error) {
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return Plan{}, err
	}
	defer release()
	var plan Plan
	err = j.onDevice(ctx, device, &j.begun, func(backends []compute.Backend) error {
		parts := j.parts(frames.Parts(j.image.Info)[:min(j.countParts(), batchParts)], new(clock))
		t := newTiler(parts, backends, device.budget(f.Shard.Count > 0), j.options.Solver)
		state, _, err := j.findState(f, t)
		if err == nil {
			plan = t.describe(state.Plan)
		}
		return err
	})
	return plan, err
}

func (j *Job) countParts() int { return j.image.Info.Length('T') * j.image.Info.Length('C') }

func (j *Job) allParts(c *clock) []*part { return j.parts(frames.Parts(j.image.Info), c) }

func (j *Job) parts(places []frames.Part, c *clock) []*part {
	parts := make([]*part, len(places))
	for i, at := range places {
		parts[i] = j.part(at, c)
	}
	return parts
}

// budget leaves a quarter of the host's memory to the system and the files.
func (d *Device) budget(sharded bool) tile.Budget {
	return tile.Budget{Device: d.memory, Host: tile.HostMemory() / 4 * 3, Divide: sharded}
}

// onCrop runs work that is too small to tile. If it does not fit the device's memory all the same,
// the host does it.
func (d *Device) onCrop(backend compute.Backend, work func(compute.Backend) error) error {
	if d.memory == 0 || backend.Info().Backend != "cpu" {
		err := compute.Surviving(backend, func(text string) { d.notify(Note{Text: text}) }, func() error { return work(backend) })
		if !errors.Is(err, compute.ErrOutOfMemory) {
			return err
		}
		backend.Reset()
	}
	return work(host.New())
}
