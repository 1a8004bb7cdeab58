package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/internal/verbs/table"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// interceptName heads the last coefficient under --intercept.
const interceptName = "(intercept)"

// separators has an entry for each extension of a table of coefficients.
var separators = map[string]rune{".csv": ',', ".tsv": '\t', ".txt": '\t'}

type fitVerb struct {
	console       *console
	output        string
	options       restore.FitOptions
	tables        tableFlags
	records       records
	deviceOptions restore.DeviceOptions
}

// fitReport is what --report says of a regression.
type fitReport struct {
	fileReport
	Target    string       `json:"target"`
	Loss      restore.Loss `json:"loss"`
	L1        float64      `json:"l1"`
	L2        float64      `json:"l2"`
	Nonzero   int          `json:"nonzero"`
	Intercept *float64     `json:"intercept,omitempty"`
}

func newFitCommand(c *console) *cobra.Command {
	v := &fitVerb{console: c, options: restore.FitOptions{Loss: restore.Squares}}
	cmd := &cobra.Command{
		Use:   "fit X Y --l1 A --l2 B -o COEFFICIENTS",
		Short: "Fit a sparse linear or logistic regression",
		Long: `Fit finds the coefficients w that minimise

  F(w) = loss(Xw) + l1 |w|_1 + (l2/2) |w|^2

  squares    1/2 |Xw - y|^2
  logistic   the sum of log(1 + exp(-y_i x_i.w)), for labels of -1 and +1 (or 0 and 1)

X is a table (CSV, TSV) or a .npy matrix, with one row for each observation. Y is a file with one
number for each row, or else the name or the number of a column of X. The tolerance is 1e-6 by default.`,
		Example: `  gpufista fit design.npy target.npy --l1 1.5 --l2 0.01 -o w.npy
  gpufista fit patients.csv relapse --ignore id --loss logistic --l1 2 --intercept --standardize -o w.csv`,
		Args: arguments(2, 2, "a matrix X and a target Y"),
		RunE: func(cmd *cobra.Command, args []string) error { return v.run(cmd, args[0], args[1]) },
	}
	o := &v.options
	outputFlag(cmd, &v.output, "the `COEFFICIENTS`, as .npy, or with their names as .csv or .tsv")
	section(cmd, "Model", func() {
		choiceFlag(cmd, &o.Loss, "loss", "the data term", restore.Squares, restore.Logistic)
		numberFlag(cmd, &o.L1, "l1", "the weight of |w|_1, which sets coefficients to zero (default 0)")
		numberFlag(cmd, &o.L2, "l2", "the weight of |w|^2/2 (default 0)")
		cmd.Flags().BoolVar(&o.Intercept, "intercept", false, "add a constant that is not penalised; it is written last")
		cmd.Flags().BoolVar(&o.Standardize, "standardize", false, "penalise as if each column had a standard deviation of 1")
	})
	v.tables.addFlags(cmd)
	cmd.Flags().BoolVar(&o.Verify, "verify", false, "solve on the cpu backend too, and report the difference")
	v.records.addFlags(cmd)
	addDeviceFlags(cmd, &v.deviceOptions)
	addSolverFlags(cmd, &o.Solver)
	return cmd
}

func (v *fitVerb) check(x, y string) error {
	err := cmp.Or(
		usageIf(!hasExtension(v.output, ".npy") && separators[extensionOf(v.output)] == 0,
			"the coefficients are written as .npy, .csv or .tsv, not as %q", v.output),
		checkVerify(v.options.Verify, v.deviceOptions), v.options.Validate(),
		checkPaths([]string{x, y}, append(v.records.paths(), v.output)),
	)
	if err != nil {
		return err
	}
	return cmp.Or(v.records.check(), atomicfile.Check(v.output))
}

func (v *fitVerb) run(cmd *cobra.Command, xPath, yName string) error {
	start := time.Now()
	if err := v.check(xPath, yName); err != nil {
		return err
	}
	// A lasso seldom needs a device, and takes less time than a driver does to load. So restore.Fit opens the default
	// one if need be, unless a worker would keep it.
	byDefault := v.deviceOptions == restore.DeviceOptions{Backend: restore.AutoBackend, KernelShape: restore.AutoShape}
	if lasso := v.options.Loss == restore.Squares && v.options.L1 > 0; !lasso || !byDefault || v.console.listener != nil {
		v.console.device.open(v.deviceOptions)
	}
	x, y, err := v.tables.read(cmd, xPath, yName)
	if err != nil {
		return err
	}
	v.console.relay("", x.Notes, nil)
	read := time.Since(start)
	if v.options.Device, err = v.console.device.await(); err != nil {
		return err
	}
	opening := time.Since(start) - read

	fitted, report, err := v.solve(cmd.Context(), x, y)
	if err != nil {
		return err
	}
	report.Notes = append(x.Notes, report.Notes...)
	report.Seconds.Read, report.Seconds.Setup = read.Seconds(), report.Seconds.Setup+opening.Seconds()
	if err := v.write(x, fitted, &report); err != nil {
		return err
	}
	return v.conclude(fitReport{fileReport: fileReport{Input: xPath, Report: &report}, Target: yName}, fitted, time.Since(start))
}

func (v *fitVerb) solve(ctx context.Context, x *table.Table, y []float64) (restore.Coefficients, restore.Report, error) {
	o := v.options
	progress, stopProgress := showProgress(v.console, o.Solver)
	defer stopProgress()
	o.Progress, o.Notify = progress, v.console.notifier("")
	v.records.watch(&o.Solver)
	return restore.Fit(ctx, mat.NewDense(x.Rows, x.Columns, x.Data), y, o)
}

func (v *fitVerb) write(x *table.Table, fitted restore.Coefficients, report *restore.Report) error {
	defer func(start time.Time) { report.Seconds.Write = time.Since(start).Seconds() }(time.Now())
	if report.Status == solver.Interrupted {
		aside := output{path: v.output}
		aside.stepAside()
		v.output = aside.path
	}
	values, names := slices.Clip(fitted.Weights), make([]string, 0, x.Columns+1)
	for column := range x.Columns {
		names = append(names, x.Name(column))
	}
	if v.options.Intercept {
		values, names = append(values, fitted.Intercept), append(names, interceptName)
	}
	if separator, isTable := separators[extensionOf(v.output)]; isTable {
		return atomicfile.Write(v.output, func(w io.Writer) error {
			return table.Write(w, separator, [2]string{"name", "coefficient"}, names, values)
		})
	}
	array, err := raster.FromSamples(raster.Info{Shape: []int{len(values)}}, values)
	if err != nil {
		return err
	}
	return raster.Write(v.output, array, raster.WriteOptions{})
}

// conclude writes the records and the closing line.
func (v *fitVerb) conclude(r fitReport, fitted restore.Coefficients, elapsed time.Duration) error {
	r.Command, r.Output, r.Loss, r.L1, r.L2 = "fit", v.output, v.options.Loss, v.options.L1, v.options.L2
	r.Nonzero = floats.Count(func(w float64) bool { return w != 0 }, fitted.Weights)
	if v.options.Intercept {
		r.Intercept = &fitted.Intercept
	}
	if err := v.records.save("fit "+filepath.Base(r.Input), r.Solver, r); err != nil {
		return err
	}
	kept := fmt.Sprintf("%d of %d coefficients not zero", r.Nonzero, len(fitted.Weights))
	v.console.summarise("fitted "+r.Input, v.output, kept, r.Report, elapsed)
	if r.Status == solver.Interrupted {
		return context.Canceled
	}
	return nil
}
