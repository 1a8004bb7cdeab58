package restore

import (
	"crypto/sha256"
	"fmt"
	"math"
	"strings"

	"github.com/gpufista/gpufista/raster"
)

// stamp names a job in the history of the store that its shards fill, so that one which starts after
// they have finished knows that nothing is left to do.
func stamp(identity map[string]string) string {
	return fmt.Sprintf("job %.6x", sha256.Sum256(fmt.Append(nil, identity)))
}

// finishedByOthers reports that this is a shard, and that its job's store is whole already.
func (f File) finishedByOthers(identity map[string]string) bool {
	if f.Shard.Count == 0 {
		return false
	}
	store, err := raster.Open(f.Path)
	if err != nil {
		return false
	}
	defer store.Close()
	var latest string
	for _, pair := range store.Describe().Metadata() {
		if pair[0] == "history" {
			latest = pair[1]
		}
	}
	return strings.HasSuffix(latest, stamp(identity))
}

// reportFinished ends a shard that came too late to take part.
func (r *run) reportFinished(f File, t *tiler) {
	r.log(&r.report).notef("%s already holds the finished result of this job; remove it to solve again", f.Path)
	r.report.Tiling = &Tiling{Plan: t.describe(), Finished: true, Solved: make([]int, len(t.setup.Backends))}
	unknown := Float(math.NaN())
	r.recordShare(t, Outcome{Objective: unknown, Gap: unknown, Estimate: unknown})
}
