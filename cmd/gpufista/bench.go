package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
	"github.com/gpufista/gpufista/restore"
)

func init() { addVerb(groupTools, newBenchCommand) }

const (
	smallestBenchSize = 16
	largestBenchSize  = 16384
)

type benchmark struct {
	*console
	problems []selftest.Problem
	size     int
	noTuning bool
}

func newBenchCommand(c *console) *cobra.Command {
	var (
		options restore.DeviceOptions
		names   []string
	)
	bench := benchmark{console: c}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure a device, and remember its best work-group size",
		Long: `Try a few ways to divide the work into groups, check each against the float64 reference, and
remember the fastest for later runs. Then measure the device's bandwidth and each model's speed.

For one iteration of the default solver the table gives the inner iterations, the launches, the
waits, and the bytes of global memory for each pixel. "limit" is the share of the time that those
bytes would take at the measured bandwidth; caches can lift it above 100%.`,
		Example: "  gpufista bench\n  gpufista bench --size 4096 --problem denoise --no-tuning",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if bench.size < smallestBenchSize || bench.size > largestBenchSize {
				return usagef("--size must lie between %d and %d", smallestBenchSize, largestBenchSize)
			}
			if bench.problems, err = chosenProblems(names); err != nil {
				return err
			}
			devices, err := chosenDevices(c, options)
			if err != nil {
				return err
			}
			return bench.run(cmd.Context(), devices)
		},
	}
	cmd.Flags().IntVar(&bench.size, "size", 2048, "the problems have about `N`xN pixels")
	addProblemFlag(cmd, &names)
	cmd.Flags().BoolVar(&bench.noTuning, "no-tuning", false, "keep the work-group size as it is")
	addDeviceChoice(cmd, &options)
	return cmd
}

func (bench benchmark) run(ctx context.Context, devices []driver.Options) error {
	if len(devices) == 0 {
		b := host.New()
		bench.printf("%s\n", b.Info().Device)
		return bench.models(ctx, b, 0)
	}
	for _, device := range devices {
		if err := bench.device(ctx, device); errors.Is(err, compute.ErrOutOfMemory) {
			return fmt.Errorf("%w; try a smaller --size", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (bench benchmark) device(ctx context.Context, device driver.Options) (err error) {
	if bench.noTuning {
		device.Tuning = driver.TuningFor(device.Device, device.Shape)
	} else if device.Tuning, err = bench.tune(ctx, device); err != nil {
		return err
	}
	return withDevice(bench.console, device, func(b driver.Backend) error {
		bandwidth, err := selftest.Bandwidth(b, bench.size)
		if err != nil {
			return err
		}
		bench.printf("  %v; bandwidth %.1f GB/s\n", device.Tuning, bandwidth/1e9)
		return bench.models(ctx, b, bandwidth)
	})
}

func (bench benchmark) tune(ctx context.Context, device driver.Options) (driver.Tuning, error) {
	bench.printf("Work-groups on %s\n", oneLine(device.Device.Name))
	best, err := selftest.Tune(ctx, device, bench.size, func(trial selftest.Trial) {
		if trial.Err != nil {
			bench.printf("  %-34v %s\n", trial.Tuning, oneLine(trial.Err.Error()))
			return
		}
		bench.printf("  %-34v %8.2f ms an iteration, agrees with the reference\n", trial.Tuning, 1e3*trial.Seconds)
	})
	if err != nil {
		return driver.Tuning{}, err
	}
	if path, err := best.Remember(device.Device, device.Shape); err != nil {
		bench.warnf("the choice of %v cannot be remembered: %v", best, err)
	} else {
		bench.printf("  chosen: %v; remembered in %s\n", best, oneLine(path))
	}
	return best, nil
}

// models prints the table of speeds. A bandwidth of 0 leaves out the columns that count a device's work.
func (bench benchmark) models(ctx context.Context, b compute.Backend, bandwidth float64) error {
	bench.printf("  %-18s %9s %9s %6s", "an iteration of", "ms", "Mpixel/s", "inner")
	if bandwidth > 0 {
		bench.printf(" %9s %6s %12s %6s", "launches", "waits", "bytes/pixel", "limit")
	}
	bench.printf("\n")
	for _, p := range bench.problems {
		cost, err := p.Measure(ctx, b, bench.size)
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
		bench.printf("  %-18s %9.2f %9.1f %6.1f", p.Name, 1e3*cost.Seconds, cost.SamplesPerSecond()/1e6, cost.Inner)
		if bandwidth > 0 {
			bench.printf(" %9.1f %6.1f %12.1f %5.0f%%",
				cost.Launches, cost.Waits, cost.Bytes/float64(cost.Samples), 100*cost.Share(bandwidth))
		}
		bench.printf("\n")
	}
	return nil
}
