package main

import (
	"bytes"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/raster"
)

// sideFlags are the flags, of any verb, that name a file to write beside the result.
var sideFlags = map[string]sidefile.Kind{
	"report":   sidefile.Report,
	"trace":    sidefile.Trace,
	"plot":     sidefile.Picture,
	"preview":  sidefile.Picture,
	"sweep":    sidefile.Picture,
	"mask-out": maskFile,
	"original": {Name: "the built-in photograph", Recognise: isSamplePhotograph},
}

var maskFile = sidefile.Kind{Name: "a mask", Recognise: isMask}

// protectFromSideFlags runs before every verb.
func protectFromSideFlags(cmd *cobra.Command) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if kind, ok := sideFlags[flag.Name]; ok && err == nil {
			if refusal := kind.Protect(flag.Value.String()); refusal != nil {
				err = usagef("--%s %w", flag.Name, refusal)
			}
		}
	})
	return err
}

func isSamplePhotograph(path string) bool {
	content, _ := os.ReadFile(path)
	return bytes.Equal(content, sample.PNG)
}

// isMask reports whether path holds an image of bytes that are all 0 or 255, or all among the kinds of flaw.
func isMask(path string) bool {
	src, err := raster.Open(path)
	if err != nil {
		return false
	}
	defer src.Close()
	info := src.Describe()
	if info.Type != raster.Uint8 {
		return false
	}
	binary, kinds := true, true
	for origin, size := range slabs(info.Shape, slabSamples) {
		slab, err := src.ReadRegion(origin, size)
		if err != nil {
			return false
		}
		values := raster.Samples[uint8](slab)
		binary = binary && !slices.ContainsFunc(values, func(v uint8) bool { return v != 0 && v != 255 })
		if kinds = kinds && flaws.Kind(slices.Max(values)) <= flaws.Transparent; !binary && !kinds {
			return false
		}
	}
	return true
}
