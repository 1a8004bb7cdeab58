package gpu

import (
	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

func init() { driver.Register(driver.Implementation{List: opencl.Devices, Open: open}) }
