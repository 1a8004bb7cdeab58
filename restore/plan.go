package restore

import (
	"context"

	"github.com/gpufista/gpufista/internal/compute"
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
	err = device.use(ctx, j.log(&j.setupReport), func(backends []compute.Backend) error {
		t, _, err := j.tilerFor(f, j.parts(0, batchParts, new(clock)), device, backends)
		if err == nil {
			plan = t.describe()
		}
		return err
	})
	return plan, err
}
