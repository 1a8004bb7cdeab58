package main

import (
	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

// rewriting is what convert and degrade share: each makes one image from another, with no solve.
type rewriting struct {
	*console
	cmd                 *cobra.Command
	input, output, axes string
	encoding            encodingFlags
}

func (v *rewriting) addFileFlags(cmd *cobra.Command) {
	v.cmd = cmd
	outputFlag(cmd, &v.output, "the `FILE` to write")
	addAxesFlag(cmd, &v.axes)
}

// altered counts the samples that the output's type could not hold exactly.
type altered struct{ clipped, rounded int }

// write has fill make the image that info describes from src, and says what was lost. done is the verb in the past tense.
func (v *rewriting) write(done string, src raster.Source, info raster.Info, fill func(raster.Sink, *altered) error) error {
	out, err := v.encoding.plan(v.output, info)
	if err != nil {
		return err
	}
	if err := out.tellLosses(v.console, "", src); err != nil {
		return err
	}
	out.options.History = history(v.cmd, nil, v.input)
	var n altered
	if err := createImage(out.path, out.info, out.options, func(dst raster.Sink) error { return fill(dst, &n) }); err != nil {
		return err
	}
	if n.clipped > 0 {
		v.warnf("%s clipped to the range of %v", words.Count(n.clipped, "sample was", "samples were"), out.info.Type)
	}
	if n.rounded > 0 {
		v.notef("%s rounded to %v", words.Count(n.rounded, "sample was", "samples were"), out.info.Type)
	}
	v.notef("%s %s to %s: %s, %v", done, v.input, v.output, frames.Describe(out.info), out.info.Type)
	return nil
}
