package cpu_test

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/host"
)

func TestConformance(t *testing.T) { computetest.Run(t, host.New(), computetest.Usual) }
