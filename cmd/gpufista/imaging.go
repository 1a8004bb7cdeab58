package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

// imaging is what restore, denoise, deblur, inpaint and upscale share. They differ in which of the PSF,
// the mask and the factor they take.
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
	section(cmd, "Prior", func() { v.model.addPriorFlags(cmd) })
	section(cmd, "Noise", func() { v.model.addNoiseFlags(cmd) })
	section(cmd, "Output", func() {
		v.encoding.addFlags(cmd)
		funcFlag(cmd, "format", "EXT", "the extension of the results in a folder (default: each input's)", func(text string) error {
			if v.format = "." + strings.TrimPrefix(text, "."); !isWritable(v.format) {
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
	valueFlag(v.cmd, &v.model.options.Margin, "margin", "full|auto|N|Z,Y,X",
		"how far beyond the edge extend solves; auto is far quicker under a wide PSF (default full)",
		parseWord[restore.Margin])
	valueFlag(v.cmd, &v.model.options.Floor, "floor", "none|auto|local|X",
		"keep the result at or above this level; auto and local follow the background, against dark rings (default none)",
		parseWord[restore.Floor])
}

func (v *imaging) checkFlags() error {
	cmd := v.cmd
	return cmp.Or(
		usageIf(v.output == "" && v.sweep == "", "name the result with -o, such as -o restored.tif"),
		checkVerify(v.model.options.Verify, v.deviceOptions),
		refuseFlags(cmd, v.output == "", "applies to the whole result, which needs -o",
			"dtype", "compression", "quality", "format", "preview", "verify", "report", "trace", "plot", "dry-run", "resume", "shard"),
		checkPNG("preview", v.preview), checkPNG("sweep", v.sweep),
		v.psf.check(cmd), v.model.check(cmd), v.flaws.check(v.model.options),
		refuseFlags(cmd, v.tiling.dryRun, "needs a solve, so it makes no sense with --dry-run", "preview", "sweep", "verify", "trace", "plot"),
		refuseFlags(cmd, v.deviceOptions.Device == "all", "follows one solve at a time, so it makes no sense with --device all",
			"trace", "plot"),
		refuseFlags(cmd, v.tiling.continued(), "needs the whole result from one run, so it makes no sense with --resume or --shard",
			"preview", "verify"),
	)
}

// companions are the images that are read beside each input. A name is empty if there is no such image.
func (v *imaging) companions() []string {
	return []string{v.flaws.mask, v.model.background, v.flaws.variance, v.flaws.flat}
}

func (v *imaging) run(ctx context.Context, inputs []string) error {
	v.model.options.Anisotropic = v.model.tv == "aniso"
	if v.automatic {
		v.model.options = v.model.options.Automatic()
	}
	if err := v.checkFlags(); err != nil {
		return err
	}
	folder, err := v.intoFolder(inputs)
	err = cmp.Or(err,
		usageIf(!folder && v.format != "", "--format applies to a folder of results; the extension of %s picks its format", v.output),
		usageIf(len(inputs) > 1 && v.tiling.dryRun && v.records.report != "",
			"--report with --dry-run holds the plan of one input, but there are %d", len(inputs)))
	if err != nil {
		return err
	}
	items := v.items(inputs, folder)
	var outputs []string
	for _, it := range items {
		outputs = append(outputs, it.outputs()...)
	}
	if len(items) > 1 {
		outputs = append(outputs, v.records.report)
	}
	if err := checkPaths(slices.Concat(v.psf.files(), v.companions(), inputs), outputs); err != nil {
		return err
	}

	v.console.device.open(v.deviceForShard())
	if folder {
		if _, err := v.console.device.await(); err != nil {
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
