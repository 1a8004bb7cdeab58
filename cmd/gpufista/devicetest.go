package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
	"github.com/gpufista/gpufista/restore"
)

// deviceTest is what the flags of verify and bench choose: the built-in problems, and the devices to run them on.
type deviceTest struct {
	*console
	options restore.DeviceOptions
	names   []string

	problems []selftest.Problem
	// devices is empty where the Go backend is all there is.
	devices []driver.Options
}

func (t *deviceTest) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&t.names, "problem", nil, "only these `NAMES`: "+strings.Join(selftest.Names(), ", "))
	complete(cmd, "problem", selftest.Names())
	addDeviceChoice(cmd, &t.options)
}

// resolve finds the problems and the devices.
func (t *deviceTest) resolve() (err error) {
	request := backends.Request{Backend: string(t.options.Backend), Device: t.options.Device, Shape: string(t.options.KernelShape)}
	t.problems, err = selftest.Named(t.names...)
	if err := cmp.Or(err, request.Validate()); err != nil {
		return usageError{err}
	}
	devices, fallback, err := request.Devices()
	if fallback != "" {
		t.notef("%s", fallback)
	}
	if t.devices = devices; request.Device != driver.All {
		t.devices = devices[:min(1, len(devices))]
	}
	return err
}

// withDevice runs work on a device, under a heading that names it.
func (t *deviceTest) withDevice(o driver.Options, work func(driver.Backend) error) error {
	t.printf("%s, %s shape\n", words.OneLine(o.Device.Name+" ("+o.Device.Platform+")"), o.Shape.On(o.Device))
	return driver.Use(o, work)
}
