package tile

import (
	"strings"
	"testing"
)

func TestParseShard(t *testing.T) {
	const array = "SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=7 SLURM_ARRAY_TASK_STEP=2 SLURM_ARRAY_TASK_COUNT=4 SLURM_ARRAY_TASK_ID=5 "
	const srun = "SLURM_PROCID=5 SLURM_NTASKS=16 SLURM_STEP_NUM_TASKS=8 SLURM_LOCALID=1 "
	for _, c := range []struct {
		text, variables string
		want            Shard
		refusal         string
	}{
		{"2/3", "", Shard{2, 3, 2}, ""},
		{"2/3", srun, Shard{2, 3, 1}, ""},
		{"auto", srun, Shard{5, 8, 1}, ""},
		{"auto", srun + "OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_LOCAL_RANK=0", Shard{3, 4, 0}, ""},
		{"auto", "PMI_RANK=3 PMI_SIZE=4 MPI_LOCALRANKID=1", Shard{3, 4, 1}, ""},
		{"auto", array, Shard{2, 4, 0}, ""},
		{"auto", array + srun, Shard{21, 32, 1}, ""},
		{"auto", "SLURM_PROCID=1 SLURM_NTASKS=3", Shard{1, 3, 0}, ""},
		{"auto", "", Shard{}, "finds no rank"},
		{"auto", "SLURM_ARRAY_TASK_MIN=0 SLURM_ARRAY_TASK_MAX=9 SLURM_ARRAY_TASK_COUNT=3 SLURM_ARRAY_TASK_ID=1", Shard{}, "evenly spaced"},
		{"3/3", "", Shard{}, "from 0 to N-1"},
		{"-1/3", "", Shard{}, "from 0 to N-1"},
		{"1", "", Shard{}, "from 0 to N-1"},
	} {
		values := map[string]string{}
		for variable := range strings.FieldsSeq(c.variables) {
			name, value, _ := strings.Cut(variable, "=")
			values[name] = value
		}
		got, err := ParseShard(c.text, func(name string) string { return values[name] })
		if c.refusal != "" {
			wantError(t, err, c.refusal)
		} else if got != c.want || err != nil {
			t.Errorf("%s with %s is %#v (%v), want %#v", c.text, c.variables, got, err, c.want)
		}
	}
}
