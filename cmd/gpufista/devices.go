package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/sys/words"
)

func newDevicesCommand(c *console) *cobra.Command {
	var check, asJSON bool
	cmd := &cobra.Command{
		Use:   "devices",
		Short: "List the OpenCL devices and their limits",
		Long: `List the OpenCL devices with the numbers that --device takes, and say which one is the default.
The Go backend is always there too, as --backend cpu.`,
		Example: "  gpufista devices",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			list := listDevices
			if asJSON {
				list = printDevicesAsJSON
			}
			devices, trouble := driver.Survey()
			err := list(c, devices)
			switch {
			case devices == nil && check:
				return trouble
			case devices == nil && !asJSON:
				c.printf("default: the Go backend, since %s\n", words.OneLine(trouble.Error()))
			case devices != nil && trouble != nil:
				c.warnf("left out: %v", trouble)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&check, "check", false, "fail if there is no OpenCL device")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each OpenCL device")
	return cmd
}

// listedDevice is a line of devices --json.
type listedDevice struct {
	Number       int    `json:"number"`
	Name         string `json:"name"`
	Type         string `json:"type"`
	ComputeUnits int    `json:"compute_units"`
	Memory       int64  `json:"memory"`
	Driver       string `json:"driver"`
}

func printDevicesAsJSON(c *console, devices []driver.Device) error {
	for i, d := range devices {
		listed := listedDevice{i, d.Name, deviceType(d), d.ComputeUnits, d.Memory, d.Platform + " " + d.Driver}
		if err := json.NewEncoder(c.stdout).Encode(listed); err != nil {
			return err
		}
	}
	return nil
}

func listDevices(c *console, devices []driver.Device) error {
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	row := func(cells ...string) { _, _ = fmt.Fprintln(table, strings.Join(cells, "\t")) }
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	if len(devices) > 0 {
		row("N", "device", "type", "units", "memory", "largest buffer", "kernels", "driver")
	}
	for i, d := range devices {
		row(fmt.Sprint(i), words.OneLine(d.Name), deviceType(d), fmt.Sprint(d.ComputeUnits), size(d.Memory), size(d.MaxBuffer),
			driver.AutoShape.On(d).String()+" shape", words.OneLine(d.Platform+" "+d.Driver))
	}
	err := table.Flush()
	c.printf("--backend cpu: %s\n", host.New().Info().Device)
	if len(devices) > 0 {
		printDefault(c, devices)
	}
	return err
}

// printDefault passes over the devices that are remembered to compute wrongly.
func printDefault(c *console, devices []driver.Device) {
	choice := ""
	for _, d := range driver.Ranked(devices) {
		if fault, _ := driver.Verdict(driver.Options{Device: d}); fault != nil {
			c.warnf("device %d is not used: %v (`gpufista verify` checks it again)", slices.Index(devices, d), fault)
		} else if choice == "" {
			choice = fmt.Sprint("device ", slices.Index(devices, d))
		}
	}
	c.printf("default: %s\n", cmp.Or(choice, "the Go backend, since no device passed its check"))
}

func deviceType(d driver.Device) string {
	switch {
	case d.GPU && !d.Discrete():
		return "integrated GPU"
	case d.GPU:
		return "GPU"
	case d.CPU:
		return "CPU"
	}
	return "accelerator"
}
