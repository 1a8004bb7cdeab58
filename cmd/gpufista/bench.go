package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
)

const (
	smallestBenchSize = 16
	largestBenchSize  = 16384
)

type benchmark struct {
	deviceTest
	size     int
	noTuning bool
	// reportPath is empty if no report is wanted.
	reportPath string
}

func newBenchCommand(c *console) *cobra.Command {
	bench := benchmark{deviceTest: deviceTest{console: c}}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure a device, and remember its fastest kernels",
		Long: `Try a few sizes of work-group and variants of the kernels, check each against the float64 reference,
and remember the fastest for later runs. Then measure the device's bandwidth and each model's speed.

For one iteration of the default solver the table gives the inner iterations, the launches, the
waits, and the bytes of global memory for each pixel. "limit" is the share of the time that those
bytes would take at the measured bandwidth; caches can lift it above 100%.

--report also checks each model, and gathers the device, its driver, the verdicts and the timings in
one file. It is written even if the device fails.`,
		Example: "  gpufista bench --report card.json\n  gpufista bench --size 4096 --problem denoise --no-tuning",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if bench.size < smallestBenchSize || bench.size > largestBenchSize {
				return usagef("--size must lie between %d and %d", smallestBenchSize, largestBenchSize)
			}
			if err := sidefile.Report.Check(bench.reportPath); err != nil {
				return err
			}
			if err := bench.resolve(); err != nil {
				return err
			}
			return bench.run(cmd.Context())
		},
	}
	cmd.Flags().IntVar(&bench.size, "size", 2048, "the problems have about `N`xN pixels")
	bench.addFlags(cmd)
	cmd.Flags().BoolVar(&bench.noTuning, "no-tuning", false, "keep the work-group size and the kernels as they are")
	cmd.Flags().StringVar(&bench.reportPath, "report", "", "write the device, its driver, the verdicts and the timings to a JSON `FILE`")
	return cmd
}

// run goes on to the next device when one fails.
func (bench *benchmark) run(ctx context.Context) (err error) {
	report := benchReport{Version: version.String(), System: runtime.GOOS + "/" + runtime.GOARCH, Size: bench.size}
	record := func(found *deviceReport, failure error) {
		if errors.Is(failure, compute.ErrOutOfMemory) {
			failure = fmt.Errorf("%w; try a smaller --size", failure)
		}
		if failure != nil {
			found.Error = failure.Error()
		}
		report.Devices, err = append(report.Devices, found), errors.Join(err, failure)
	}
	if len(bench.devices) == 0 {
		b := host.New()
		found := &deviceReport{Device: b.Info().Device}
		bench.printf("%s\n", found.Device)
		record(found, bench.models(ctx, b, 0, found))
	}
	for _, device := range bench.devices {
		if ctx.Err() == nil {
			found := describeDevice(device)
			record(found, bench.device(ctx, device, found))
		}
	}
	if bench.reportPath != "" {
		err = errors.Join(err, writeJSON(bench.reportPath, report))
	}
	return err
}

func (bench *benchmark) device(ctx context.Context, device driver.Options, found *deviceReport) error {
	err := driver.Use(device, func(b driver.Backend) error { return driver.Examine(b, device) })
	if found.Verdict = verdict(err); err != nil {
		return fmt.Errorf("%s failed its check: %w", device.Device.Name, err)
	}
	if bench.noTuning {
		device.Tuning = driver.TuningFor(device.Device, device.Shape)
	} else if device.Tuning, err = bench.tune(ctx, device, found); err != nil {
		return err
	}
	found.Tuning = device.Tuning
	return bench.withDevice(device, func(b driver.Backend) error {
		if found.Bandwidth, err = selftest.Bandwidth(b, bench.size); err != nil {
			return err
		}
		bench.printf("  %v; bandwidth %.1f GB/s\n", device.Tuning, found.Bandwidth/1e9)
		return bench.models(ctx, b, found.Bandwidth, found)
	})
}

func (bench *benchmark) tune(ctx context.Context, device driver.Options, found *deviceReport) (driver.Tuning, error) {
	choice := ""
	best, err := selftest.Tune(ctx, device, bench.size, func(trial selftest.Trial) {
		if trial.Choice != choice {
			choice = trial.Choice
			bench.printf("%s on %s\n", choice, words.OneLine(device.Device.Name))
		}
		entry := trialReport{Choice: choice, Tuning: trial.Tuning, Verdict: verdict(trial.Err)}
		if trial.Err != nil {
			bench.printf("  %v: %s\n", trial.Tuning, words.OneLine(trial.Err.Error()))
		} else {
			entry.Seconds = trial.Seconds
			bench.printf("  %8.2f ms an iteration with %v; agrees with the reference\n", 1e3*trial.Seconds, trial.Tuning)
		}
		found.Trials = append(found.Trials, entry)
	})
	if err != nil {
		return driver.Tuning{}, err
	}
	if path, err := best.Remember(device.Device, device.Shape); err != nil {
		bench.warnf("the choice of %v cannot be remembered: %v", best, err)
	} else {
		bench.printf("  chosen: %v; remembered in %s\n", best, words.OneLine(path))
	}
	return best, nil
}

// models prints the table of speeds. A bandwidth of 0 leaves out the columns that count a device's work.
func (bench *benchmark) models(ctx context.Context, b compute.Backend, bandwidth float64, found *deviceReport) error {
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
		entry := problemReport{Name: p.Name, Cost: cost}
		if bench.reportPath != "" && bandwidth > 0 {
			err := p.Check(ctx, b)
			if err != nil && ctx.Err() == nil {
				bench.warnf("%s: %v", p.Name, err)
			}
			entry.Verdict = verdict(err)
		}
		found.Problems = append(found.Problems, entry)
	}
	return nil
}
