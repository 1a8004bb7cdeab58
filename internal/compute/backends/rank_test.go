package backends

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

func TestRanksTakeTurnsOverTheGPUs(t *testing.T) {
	var processor, card driver.Device
	processor.Platform, processor.CPU, processor.SharesMemory = "PoCL", true, true
	card.Platform, card.GPU = "CUDA", true
	for rank, want := range []string{"1", "2", "1", "2"} {
		if got := forRank([]driver.Device{processor, card, card}, rank); got != want {
			t.Errorf("rank %d takes device %q, want %s", rank, got, want)
		}
	}
	if got := forRank([]driver.Device{processor, card}, 3); got != "" {
		t.Errorf("with one GPU, rank 3 takes device %q and not the default", got)
	}
}
