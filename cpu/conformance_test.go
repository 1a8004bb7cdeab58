package cpu_test

import (
	"testing"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute/computetest"
)

func TestConformance(t *testing.T) { computetest.Run(t, cpu.New()) }
