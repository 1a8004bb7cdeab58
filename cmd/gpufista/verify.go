package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
	"github.com/gpufista/gpufista/restore"
)

func newVerifyCommand(c *console) *cobra.Command {
	var (
		options restore.DeviceOptions
		names   []string
	)
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check every OpenCL device against the float64 reference",
		Long: fmt.Sprintf(`Check every OpenCL device in three ways. First repeat the quick check of its first use, whose verdict
later runs follow. Then compare every kernel, in every way that it can be built, with its definition.
Last, solve small built-in problems there and on the float64 Go backend, and compare.

A device agrees if the objectives differ by at most %g of their size, and the results by at most
%g of their spread. The exit status is 1 if any device disagrees or fails.

Building all the kernels can take minutes. --problem leaves out the second part, and is quick.`,
			selftest.ObjectiveLimit, selftest.ResultLimit),
		Example: "  gpufista verify\n  gpufista verify --device 0 --kernel-shape gpu --problem denoise,deblur",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			problems, err := chosenProblems(names)
			if err != nil {
				return err
			}
			if options.Backend == "cpu" {
				return usagef("--backend cpu is the reference, so there is nothing to check it against")
			}
			options.Device = cmp.Or(options.Device, "all")
			devices, err := chosenDevices(c, options)
			if err != nil {
				return err
			}
			return verifyDevices(cmd.Context(), c, devices, problems, len(names) == 0)
		},
	}
	addProblemFlag(cmd, &names)
	addDeviceChoice(cmd, &options)
	return cmd
}

func addProblemFlag(cmd *cobra.Command, names *[]string) {
	cmd.Flags().StringSliceVar(names, "problem", nil, "only these `NAMES`: "+strings.Join(selftest.Names(), ", "))
	complete(cmd, "problem", selftest.Names())
}

func chosenProblems(names []string) ([]selftest.Problem, error) {
	problems, err := selftest.Named(names...)
	if err != nil {
		return nil, usageError{err}
	}
	return problems, nil
}

func verifyDevices(ctx context.Context, c *console, devices []driver.Options, problems []selftest.Problem, everyKernel bool) error {
	if len(devices) == 0 {
		c.printf("nothing was checked: there is no OpenCL device\n")
		return nil
	}
	failed := 0
	for _, device := range devices {
		// Most of these programs will never be wanted again.
		device.KeepNoPrograms = everyKernel
		err := withDevice(c, device, func(b driver.Backend) (err error) {
			if err := driver.Examine(b, device); err != nil {
				return fmt.Errorf("the quick check: %w", err)
			}
			if everyKernel {
				err = verifyKernels(ctx, c, b)
			}
			return errors.Join(err, verifyProblems(ctx, c, b, problems))
		})
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			failed++
			c.printf("  FAILED: %s\n", words.OneLine(err.Error()))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d devices failed the check; --backend cpu avoids them", failed, len(devices))
	}
	c.printf("every device agrees with the reference\n")
	return nil
}

func verifyKernels(ctx context.Context, c *console, b driver.Backend) error {
	const shownFailures = 3
	c.printf("  %-18s %10s\n", "kernels of", "cases")
	cases, failed := 0, 0
	err := selftest.Conform(ctx, b, func(s selftest.Subject) {
		cases, failed = cases+s.Cases, failed+len(s.Failures)
		switch {
		case ctx.Err() != nil:
		case len(s.Failures) == 0:
			c.printf("  %-18s %10d  ok\n", s.Name, s.Cases)
		default:
			c.printf("  %-18s %10d  DISAGREES in %d\n", s.Name, s.Cases, len(s.Failures))
		}
		for _, failure := range s.Failures[:min(len(s.Failures), shownFailures)] {
			c.printf("    %s\n", words.OneLine(failure))
		}
	})
	if err == nil && failed > 0 {
		return fmt.Errorf("%d of %d cases", failed, cases)
	}
	return err
}

func verifyProblems(ctx context.Context, c *console, b driver.Backend, problems []selftest.Problem) error {
	c.printf("  %-18s %10s %10s\n", "difference in", "objective", "result")
	failed := 0
	for _, p := range problems {
		agreement, err := p.Verify(ctx, b)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			failed++
			c.printf("  %-18s %s\n", p.Name, words.OneLine(err.Error()))
			continue
		}
		word := "ok"
		if agreement.Err() != nil {
			failed++
			word = "DISAGREES"
		}
		c.printf("  %-18s %10.1e %10.1e  %s\n", p.Name, agreement.Objective, agreement.Result, word)
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d problems", failed, len(problems))
	}
	return nil
}
