package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
)

func newVerifyCommand(c *console) *cobra.Command {
	test := deviceTest{console: c}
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
			if test.options.Backend == "cpu" {
				return usagef("--backend cpu is the reference, so there is nothing to check it against")
			}
			test.options.Device = cmp.Or(test.options.Device, driver.All)
			if err := test.resolve(); err != nil {
				return err
			}
			return test.verify(cmd.Context())
		},
	}
	test.addFlags(cmd)
	return cmd
}

func (t *deviceTest) verify(ctx context.Context) error {
	if len(t.devices) == 0 {
		t.printf("nothing was checked: there is no OpenCL device\n")
		return nil
	}
	failed, everyKernel := 0, len(t.names) == 0
	for _, device := range t.devices {
		// Most of these programs will never be wanted again.
		device.KeepNoPrograms = everyKernel
		err := t.withDevice(device, func(b driver.Backend) (err error) {
			if err := driver.Examine(b, device); err != nil {
				return fmt.Errorf("the quick check: %w", err)
			}
			if everyKernel {
				err = t.verifyKernels(ctx, b)
			}
			return errors.Join(err, t.verifyProblems(ctx, b))
		})
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			failed++
			t.printf("  FAILED: %s\n", words.OneLine(err.Error()))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d devices failed the check; --backend cpu avoids them", failed, len(t.devices))
	}
	t.printf("every device agrees with the reference\n")
	return nil
}

func (t *deviceTest) verifyKernels(ctx context.Context, b driver.Backend) error {
	const shownFailures = 3
	t.printf("  %-18s %10s\n", "kernels of", "cases")
	cases, failed := 0, 0
	err := selftest.Conform(ctx, b, func(s selftest.Subject) {
		cases, failed = cases+s.Cases, failed+len(s.Failures)
		switch {
		case ctx.Err() != nil:
		case len(s.Failures) == 0:
			t.printf("  %-18s %10d  ok\n", s.Name, s.Cases)
		default:
			t.printf("  %-18s %10d  DISAGREES in %d\n", s.Name, s.Cases, len(s.Failures))
		}
		for _, failure := range s.Failures[:min(len(s.Failures), shownFailures)] {
			t.printf("    %s\n", words.OneLine(failure))
		}
	})
	if err == nil && failed > 0 {
		return fmt.Errorf("%d of %d cases", failed, cases)
	}
	return err
}

func (t *deviceTest) verifyProblems(ctx context.Context, b driver.Backend) error {
	t.printf("  %-18s %10s %10s\n", "difference in", "objective", "result")
	failed := 0
	for _, p := range t.problems {
		agreement, err := p.Verify(ctx, b)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			failed++
			t.printf("  %-18s %s\n", p.Name, words.OneLine(err.Error()))
		case agreement.Err() != nil:
			failed++
			t.printf("  %-18s %10.1e %10.1e  DISAGREES\n", p.Name, agreement.Objective, agreement.Result)
		default:
			t.printf("  %-18s %10.1e %10.1e  ok\n", p.Name, agreement.Objective, agreement.Result)
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d problems", failed, len(t.problems))
	}
	return nil
}
