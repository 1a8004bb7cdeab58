package tile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Shard is one of several processes that share a job. The zero value is a process on its own.
type Shard struct {
	// Index counts from 0 to Count-1.
	Index, Count int
	// Local is the process's rank on its own machine.
	Local int
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// owns deals out the tiles in turn, which spreads the hard parts of an image over all shards.
func (s Shard) owns(task int) bool { return s.Count <= 1 || task%s.Count == s.Index }

// launchers name the variables for a rank, the number of ranks and the local rank. An mpirun inside a
// Slurm job sees both sets, and its own is the right one.
var launchers = [][3]string{
	{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK"},
	{"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_RANK"},
	{"PMI_RANK", "PMI_SIZE", "MPI_LOCALRANKID"},
	{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_LOCALID"},
	{"SLURM_PROCID", "SLURM_NTASKS", "SLURM_LOCALID"},
}

// environment reads the numbers that a launcher sets.
type environment func(name string) string

func (e environment) number(name string) (int, bool) {
	n, err := strconv.Atoi(e(name))
	return n, err == nil && n >= 0
}

// ParseShard reads "I/N", or asks the launcher's environment if text is "auto".
func ParseShard(text string, getenv func(string) string) (Shard, error) {
	s, launched := environment(getenv).rank()
	if text == "auto" {
		return environment(getenv).withinArray(s, launched)
	}
	index, count, _ := strings.Cut(text, "/")
	var errIndex, errCount error
	s.Index, errIndex = strconv.Atoi(index)
	s.Count, errCount = strconv.Atoi(count)
	if errIndex != nil || errCount != nil || s.Index < 0 || s.Index >= s.Count {
		return Shard{}, fmt.Errorf("%q is neither auto nor I/N with I from 0 to N-1", text)
	}
	if !launched {
		s.Local = s.Index
	}
	return s, nil
}

func (e environment) rank() (Shard, bool) {
	for _, names := range launchers {
		index, hasIndex := e.number(names[0])
		count, _ := e.number(names[1])
		if !hasIndex || index >= count {
			continue
		}
		local, ok := e.number(names[2])
		if !ok {
			local, _ = e.number("SLURM_LOCALID")
		}
		return Shard{index, count, local}, true
	}
	return Shard{Count: 1}, false
}

// withinArray gives each task of a Slurm job array as many shards as it has ranks.
func (e environment) withinArray(s Shard, launched bool) (Shard, error) {
	id, ok := e.number("SLURM_ARRAY_TASK_ID")
	if !ok && !launched {
		return s, errors.New("auto finds no rank: start the command with mpirun or srun, or in a Slurm job array, or give I/N")
	} else if !ok {
		return s, nil
	}
	first, _ := e.number("SLURM_ARRAY_TASK_MIN")
	count, _ := e.number("SLURM_ARRAY_TASK_COUNT")
	step, _ := e.number("SLURM_ARRAY_TASK_STEP")
	step = max(step, 1)
	last, hasLast := e.number("SLURM_ARRAY_TASK_MAX")
	if count == 0 && hasLast {
		count = (last-first)/step + 1
	}
	index := (id - first) / step
	if id < first || index >= count || hasLast && last != first+(count-1)*step {
		return s, errors.New("auto needs a job array whose indices are evenly spaced, such as --array=0-7; otherwise give I/N")
	}
	return Shard{index*s.Count + s.Index, count * s.Count, s.Local}, nil
}
