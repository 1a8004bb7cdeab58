package driver

import "fmt"

// MaxSumGroups bounds the work of a reduction's second stage.
const MaxSumGroups = 1024

// Tuning is how launches are divided, and which of two kernels does a job. It changes the speed and the rounding, and nothing else.
type Tuning struct {
	// GroupSize is the preferred number of work-items in a group. It is 1 in the CPU shape.
	GroupSize int `json:"group_size"`
	// GroupsPerUnit is the number of groups that a launch with sums gives each compute unit.
	GroupsPerUnit int `json:"groups_per_unit"`
	// PlainSteps gives each step of TV its own pass through memory, in the GPU shape.
	PlainSteps bool `json:"plain_steps,omitempty"`
	// TileBytes is the most local memory for a tile of the FFT, in the GPU shape. Zero is 48 KiB.
	TileBytes int `json:"tile_bytes,omitempty"`
}

func (t Tuning) String() string {
	text := fmt.Sprintf("groups of %d, %d for each unit", t.GroupSize, t.GroupsPerUnit)
	if t.PlainSteps {
		text += ", plain TV steps"
	}
	if t.TileBytes > 0 {
		text += fmt.Sprintf(", FFT tiles of %d KiB", t.TileBytes>>10)
	}
	return text
}

// Valid reports whether the kernels of a shape can be launched so.
func (t Tuning) Valid(shape KernelShape) bool {
	return t.GroupsPerUnit >= 1 && t.GroupsPerUnit <= MaxSumGroups && t.TileBytes >= 0 &&
		(t.GroupSize == 1 || t.GroupSize > 1 && shape == GPUShape)
}

func groups(size, perUnit int) Tuning { return Tuning{GroupSize: size, GroupsPerUnit: perUnit} }

// Tunings lists the sizes of group worth trying on a device, the default first.
func Tunings(d Device, shape KernelShape) []Tuning {
	if shape.On(d) == CPUShape {
		// A few shares for each core even out the load when one is taken away for a while.
		return []Tuning{groups(1, 4), groups(1, 1), groups(1, 2), groups(1, 8)}
	}
	// Each keeps about as many work-items in flight as a compute unit can hold.
	tunings := []Tuning{groups(min(256, d.MaxGroup), 8)}
	for _, t := range []Tuning{groups(64, 32), groups(128, 16), groups(512, 4)} {
		if t.GroupSize <= d.MaxGroup && t.GroupSize != tunings[0].GroupSize {
			tunings = append(tunings, t)
		}
	}
	return tunings
}

// tuningFormat changes with the meaning of a tuningFile. Files of another format are ignored.
const tuningFormat = 1

type tuningFile struct {
	Format int `json:"format"`
	// Device and Shape are there for whoever reads the file; its name decides what it applies to.
	Device string `json:"device"`
	Shape  string `json:"shape"`
	Tuning
}

func tuningPath(d Device, shape KernelShape) string { return CachePath("tunings", ".json", d, shape) }

// TuningFor returns the tuning that is remembered for a device and its driver, else the default.
func TuningFor(d Device, shape KernelShape) Tuning {
	shape = shape.On(d)
	var file tuningFile
	if recall(tuningPath(d, shape), &file) && file.Format == tuningFormat && file.Valid(shape) {
		return file.Tuning
	}
	return Tunings(d, shape)[0]
}

// Remember makes this the tuning of later runs on a device, and returns the file that holds it.
func (t Tuning) Remember(d Device, shape KernelShape) (path string, err error) {
	shape = shape.On(d)
	path = tuningPath(d, shape)
	return path, remember(path, tuningFile{tuningFormat, d.Name, shape.String(), t})
}
