package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

// imaging is what denoise, deblur, inpaint and upscale share. They differ in which of the PSF, the
// mask and the factor they take.
type imaging struct {
	console *console
	cmd     *cobra.Command
	// done is the verb in the past tense, for the closing line.
	done string
	// automatic puts every choice that no flag makes on auto.
	automatic bool

	psf    psfFlags
	flaws  flawFlags
	factor int

	axes, output, format string
	preview, sweep       string
	model                modelFlags
	encoding             encodingFlags
	records              records
	deviceOptions        restore.DeviceOptions
	tiling               tilingFlags

	// device waits until the device is open.
	device func() (*restore.Device, error)
}

// newImaging completes a verb's command. addOperator adds the flags that say what A is.
func newImaging(c *console, cmd *cobra.Command, done string, addOperator func(*imaging)) *cobra.Command {
	v := &imaging{console: c, cmd: cmd, done: done}
	cmd.Long += objective
	cmd.Args = arguments(1, -1, "one image or more")
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error { return v.run(cmd.Context(), inputs) }

	cmd.Flags().StringVarP(&v.output, "output", "o", "", "the `FILE` to write, whose extension picks the format, or a folder")
	section(cmd, "Samples", func() { v.flaws.addFlags(cmd, &v.model.options) })
	addOperator(v)
	addAxesFlag(cmd, &v.axes)
	v.model.addFlags(cmd)
	section(cmd, "Output", func() {
		v.encoding.addFlags(cmd)
		parsedFlag(cmd, "format", "EXT", "the extension of the results in a folder (default: each input's)", func(text string) error {
			if v.format = "." + strings.TrimPrefix(text, "."); !writable(filepath.Ext(v.format)) {
				return fmt.Errorf("choose from %s", strings.Join(raster.Extensions(), ", "))
			}
			return nil
		})
		complete(cmd, "format", raster.Extensions())
		pathFlag(cmd, &v.preview, "preview", "draw before, after and the residual side by side, as .png")
		pathFlag(cmd, &v.sweep, "sweep", "draw a crop at seven lambdas, as .png; -o may then be left out")
		cmd.Flags().BoolVar(&v.model.options.Verify, "verify", false, "solve on the cpu backend too, and report the difference")
	})
	v.records.addFlags(cmd)
	addDeviceFlags(cmd, &v.deviceOptions)
	v.addTilingFlags()
	addSolverFlags(cmd, &v.model.options.Solver)
	return cmd
}

func (v *imaging) addBlurFlags() {
	v.psf.addFlags(v.cmd)
	choiceFlag(v.cmd, &v.model.options.Boundary, "boundary", "what lies beyond the edge (default extend, which solves for it)",
		restore.Extend, restore.Reflect, restore.Periodic)
	parsedFlag(v.cmd, "margin", "full|auto|N|Z,Y,X",
		"how far beyond the edge extend solves; auto is far quicker under a wide PSF (default full)",
		func(text string) error { return nonEmpty((*string)(&v.model.options.Margin))(strings.ToLower(text)) })
	parsedFlag(v.cmd, "floor", "none|auto|local|X",
		"keep the result at or above this level; auto and local follow the background, against dark rings (default none)",
		func(text string) error { return nonEmpty((*string)(&v.model.options.Floor))(strings.ToLower(text)) })
}

var errVerifyOnCPU = usagef("--verify compares with the cpu backend, so it makes no sense with --backend cpu")

func (v *imaging) checkFlags() error {
	switch {
	case v.output == "" && v.sweep == "":
		return usagef("name the result with -o, such as -o restored.tif")
	case v.model.options.Verify && v.deviceOptions.Backend == restore.CPU:
		return errVerifyOnCPU
	case v.output == "":
		err := refuseFlags(v.cmd, "applies to the whole result, which needs -o",
			"dtype", "compression", "quality", "format", "preview", "verify", "report", "trace", "plot")
		if err != nil {
			return err
		}
	}
	return cmp.Or(checkPNG("preview", v.preview), checkPNG("sweep", v.sweep), v.psf.check(v.cmd), v.model.check(v.cmd),
		v.flaws.check(v.model.options), v.checkTiling())
}

func checkPNG(flag, path string) error {
	if path != "" && !strings.EqualFold(filepath.Ext(path), ".png") {
		return usagef("--%s takes the name of a .png file, not %s", flag, path)
	}
	return nil
}

func (v *imaging) run(ctx context.Context, inputs []string) error {
	if v.automatic {
		v.model.options = v.model.stated().Automatic()
	}
	if err := v.checkFlags(); err != nil {
		return err
	}
	folder, err := v.intoFolder(inputs)
	if err != nil {
		return err
	}
	if !folder && v.format != "" {
		return usagef("--format applies to a folder of results; the extension of %s picks its format", v.output)
	}
	if len(inputs) > 1 && v.tiling.dryRun && v.records.report != "" {
		return usagef("--report with --dry-run holds the plan of one input, but there are %d", len(inputs))
	}
	items := v.items(inputs, folder)
	var outputs []string
	for _, it := range items {
		outputs = append(outputs, it.outputs()...)
	}
	if len(items) > 1 {
		outputs = append(outputs, v.records.report)
	}
	if err := checkPaths(slices.Concat(v.psf.specs.files(), v.flaws.inputs(), []string{v.model.background}, inputs), outputs); err != nil {
		return err
	}

	var closeDevice func()
	v.device, closeDevice = v.console.openDeviceEarly(v.deviceForShard())
	defer closeDevice()
	if folder {
		if _, err := v.device(); err != nil {
			return err
		}
		if err := os.MkdirAll(v.output, 0o777); err != nil {
			return fmt.Errorf("cannot make the folder for the results: %w", err)
		}
	}
	if len(items) > 1 {
		return v.restoreAll(ctx, onePerSet(v.console, items))
	}
	r := v.newFileRun(items[0], "")
	r.read(ctx, false)
	r.solve(ctx)
	r.write(v.console)
	return r.err
}

// restoreAll goes on past an input that fails.
func (v *imaging) restoreAll(ctx context.Context, items []*item) error {
	if v.records.report != "" {
		if err := atomicfile.Check(v.records.report); err != nil {
			return err
		}
	}
	var reports []fileReport
	failed := 0
	begin := func(i int) *fileRun { return v.newFileRun(items[i], items[i].input+": ") }
	overlap(ctx, v.console, len(items), begin, func(r *fileRun, c *console) {
		report := r.result
		if r.err != nil && !errors.Is(r.err, context.Canceled) {
			failed++
			report.Error = explain(r.err)
			if !strings.Contains(report.Error, report.Input) {
				report.Error = r.prefix + report.Error
			}
			c.failf("%s", report.Error)
		}
		reports = append(reports, report)
	})
	if v.records.report != "" {
		if err := writeJSON(v.records.report, map[string]any{"version": version.String(), "files": reports}); err != nil {
			return err
		}
	}
	if failed > 0 && ctx.Err() == nil {
		return fmt.Errorf("%d of %d inputs failed", failed, len(items))
	}
	return ctx.Err()
}
