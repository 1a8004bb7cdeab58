package main

import (
	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/restore"
)

// addDeviceChoice adds --backend, --device and --kernel-shape.
func addDeviceChoice(cmd *cobra.Command, o *restore.DeviceOptions) {
	o.Backend, o.KernelShape = "auto", "auto"
	section(cmd, "Device", func() {
		choiceFlag(cmd, &o.Backend, "backend", "where to compute; auto takes a GPU, else any OpenCL device, else Go",
			"auto", "opencl", "cpu")
		valueFlag(cmd, &o.Device, "device", "N|NAME|all", "an OpenCL device, as 'gpufista devices' lists them", parseText)
		choiceFlag(cmd, &o.KernelShape, "kernel-shape", "the kernels to run on an OpenCL device", "auto", "gpu", "cpu")
	})
}

// addDeviceFlags adds those and --memory, for [restore.OpenDevice].
func addDeviceFlags(cmd *cobra.Command, o *restore.DeviceOptions) {
	addDeviceChoice(cmd, o)
	section(cmd, "Device", func() {
		valueFlag(cmd, &o.Memory, "memory", "SIZE", "the most to use of each device, such as 512MiB; larger images are tiled", parseSize)
	})
}

func checkVerify(verify bool, o restore.DeviceOptions) error {
	return usageIf(verify && o.Backend == restore.CPU, "--verify compares with the cpu backend, so it makes no sense with --backend cpu")
}
