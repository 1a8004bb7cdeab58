package cpu_test

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/cpu"
)

func TestConformance(t *testing.T) { computetest.Run(t, cpu.New()) }
