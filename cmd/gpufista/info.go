package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

func newInfoCommand(c *console) *cobra.Command {
	var (
		axes           string
		asJSON, header bool
	)
	cmd := &cobra.Command{
		Use:   "info IN...",
		Short: "Describe images: shape, axes, voxel size, values and noise",
		Long: `Info prints how an image is stored, its axes and voxel size, and for each channel the range of its
values, its flawed samples and an estimate of its noise. If the noise grows with the level as that of camera counts
does, it also gives the gain and the offset that --noise poisson takes.`,
		Example: `  gpufista info stack.tif
  gpufista info 'frame.fits[SCI,2]' --header`,
		Args: arguments(1, -1, "one or more images"),
		RunE: func(cmd *cobra.Command, args []string) error {
			failed := 0
			for i, path := range args {
				d, err := describeFile(cmd.Context(), path, axes, func(d *description) {
					if !asJSON { // The samples may take minutes, or be damaged.
						c.printf("%s%s", strings.Repeat("\n", min(i, 1)), d.headerText(header))
					}
				})
				switch {
				case err != nil && (len(args) == 1 || cmd.Context().Err() != nil):
					return err
				case err != nil:
					c.failf("%v", err)
					failed++
				case asJSON:
					if err := json.NewEncoder(c.stdout).Encode(d); err != nil {
						return err
					}
				default:
					c.printf("%s", d.samplesText())
				}
			}
			if failed > 0 {
				return fmt.Errorf("%d of %d files could not be read", failed, len(args))
			}
			return nil
		},
	}
	addAxesFlag(cmd, &axes)
	cmd.Flags().BoolVar(&header, "header", false, "print a FITS header in full")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each image")
	return cmd
}

// description is what info finds. Its JSON names are kept stable.
type description struct {
	File        string              `json:"file"`
	Format      string              `json:"format"`
	Shape       []int               `json:"shape"`
	Axes        string              `json:"axes"`
	AxesGuessed bool                `json:"axes_guessed"`
	Type        string              `json:"dtype"`
	Alpha       bool                `json:"alpha"`
	Spacing     [3]float64          `json:"spacing"`
	Unit        string              `json:"unit"`
	Channels    []channelSummary    `json:"channels"`
	Metadata    map[string][]string `json:"metadata"`
	Notes       []string            `json:"notes"`

	info raster.Info
}

// describeFile calls opened once the header is known, before it reads any sample.
func describeFile(ctx context.Context, path, axes string, opened func(*description)) (*description, error) {
	src, err := openImage(path, axes)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	info := src.Describe()
	d := &description{
		File: path, Format: info.Storage, Shape: info.Shape, Axes: info.Axes, AxesGuessed: info.AxesGuessed,
		Type: info.Type.String(), Alpha: info.Alpha, Spacing: info.Spacing, Unit: info.Unit,
		Metadata: map[string][]string{}, Notes: append([]string{}, info.Notes...), info: info,
	}
	for _, pair := range info.Metadata() {
		d.Metadata[pair[0]] = append(d.Metadata[pair[0]], pair[1])
	}
	opened(d)
	var share float64
	if d.Channels, share, err = summariseChannels(ctx, src); share < 1 {
		d.Notes = append(d.Notes, fmt.Sprintf("the values are those of %.2g%% of the samples, spread over the image", 100*share))
	}
	return d, err
}

// infoRows is lines of a name and a value.
type infoRows struct{ strings.Builder }

func (b *infoRows) add(name, format string, args ...any) {
	fmt.Fprintf(b, "%-15s %s\n", name, words.OneLine(fmt.Sprintf(format, args...)))
}

func (d *description) headerText(header bool) string {
	var b infoRows
	row := b.add
	row("file", "%s", d.File)
	row("format", "%s", d.Format)
	remark := ""
	if d.Alpha {
		remark = ", with alpha"
	}
	if d.AxesGuessed && len(d.Shape) > 2 {
		remark += "; the axes are a guess, and --axes names others"
	}
	row("shape", "%s%s", frames.Describe(d.info), remark)
	row("type", "%s", d.Type)
	if d.Spacing != [3]float64{} {
		row("spacing", "%s", d.spacingText())
	}
	if encoded, reason := d.info.SRGB(); encoded {
		row("light", "sRGB, because %s", reason)
	}
	if pattern := frames.Mosaic(d.info); pattern != "" {
		row("mosaic", "Bayer, %s", pattern)
	}
	const cards = "FITS header"
	if n := len(d.Metadata[cards]); n > 0 && !header {
		row(cards, "%s; --header prints them", words.Count(n, "card", "cards"))
	}
	for _, pair := range d.info.Metadata() {
		if header || pair[0] != cards {
			row(pair[0], "%s", pair[1])
		}
	}
	for _, note := range d.info.Notes {
		row("note", "%s", note)
	}
	return b.String()
}

func (d *description) samplesText() string {
	var b infoRows
	row := b.add
	for i, ch := range d.Channels {
		suffix := ""
		if len(d.Channels) > 1 {
			suffix = fmt.Sprint(", C=", i)
		}
		row("values"+suffix, "%s", ch.valuesText())
		row("noise"+suffix, "%s", ch.noise)
		row("flaws"+suffix, "%s", cmp.Or(ch.flaws, "none found"))
	}
	for _, note := range d.Notes[len(d.info.Notes):] {
		row("note", "%s", note)
	}
	return b.String()
}

func (d *description) spacingText() string {
	var known []string
	for i, distance := range d.Spacing {
		if distance != 0 {
			known = append(known, fmt.Sprintf("%c %.6g", "ZYX"[i], distance))
		}
	}
	return strings.Join(known, ", ") + " " + cmp.Or(d.Unit, "(no unit)")
}
