package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

// item is one input with the files that are made from it.
type item struct {
	input, output, preview, sweep, maskOut string
	records                                records
}

func (it *item) outputs() []string {
	return append(it.records.paths(), it.output, it.preview, it.sweep, it.maskOut)
}

// intoFolder reports whether -o names a folder.
func (v *imaging) intoFolder(inputs []string) (bool, error) {
	if v.output == "" {
		return false, nil
	}
	if writable(filepath.Ext(filepath.Clean(v.output))) {
		if len(inputs) > 1 {
			return false, usagef("with %d inputs -o must be a folder, but %s names an image", len(inputs), v.output)
		}
		return false, nil
	}
	stat, err := os.Stat(v.output)
	folder := len(inputs) > 1 || os.IsPathSeparator(v.output[len(v.output)-1]) || err == nil && stat.IsDir()
	if !folder && filepath.Ext(v.output) == "" {
		return false, usagef("-o %s needs an extension that picks the format, such as .tif, or a closing / for a folder", v.output)
	}
	return folder, nil
}

// items names the files of each input. Of several inputs each gets its own pictures and trace,
// and they share one report.
func (v *imaging) items(inputs []string, folder bool) []*item {
	items := make([]*item, len(inputs))
	for i, input := range inputs {
		it := &item{input: input, output: v.output, preview: v.preview, sweep: v.sweep, maskOut: v.flaws.maskOut, records: v.records}
		stem, extension := outputName(input)
		if folder {
			it.output = filepath.Join(v.output, stem+cmp.Or(v.format, extension))
		}
		if len(inputs) > 1 {
			it.records.report = ""
			for _, path := range []*string{&it.preview, &it.sweep, &it.maskOut, &it.records.trace, &it.records.plot} {
				if *path != "" {
					name, extension := splitName(*path)
					*path = name + "-" + stem + extension
				}
			}
		}
		items[i] = it
	}
	return items
}

// onePerSet drops the inputs that open as the same image as an earlier one, as all files of an OME-TIFF set do.
func onePerSet(c *console, items []*item) []*item {
	sets, given := map[string]bool{}, len(items)
	items = slices.DeleteFunc(items, func(it *item) bool {
		files := raster.FilesOf(filepath.Clean(it.input))
		if len(files) == 1 || raster.FileOf(it.input) != it.input {
			return false
		}
		set := strings.Join(slices.Compact(slices.Sorted(slices.Values(files))), "\x00")
		seen := sets[set]
		sets[set] = true
		return seen
	})
	if dropped := given - len(items); dropped > 0 {
		c.notef("%s to the same OME-TIFF set as an earlier one, which stands for the whole set",
			words.Count(dropped, "input belongs", "inputs belong"))
	}
	return items
}

// outputName is the input's own name, with the nearest extension that can be written.
func outputName(input string) (stem, extension string) {
	file := raster.FileOf(input)
	stem, extension = splitName(filepath.Base(file))
	// What picks an image of a file goes into the name: m13.fits[2] gives m13_2.fits.
	for _, word := range strings.FieldsFunc(input[len(file):], func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		stem += "_" + word
	}
	if isCompressed(extension) {
		extension = cmp.Or(strings.TrimSuffix(extension, filepath.Ext(extension)), ".fits")
	}
	switch {
	case writable(filepath.Ext(extension)):
		return stem, extension
	case slices.Contains([]string{".bmp", ".webp", ".pbm", ".pgm", ".ppm", ".pnm"}, strings.ToLower(extension)):
		return stem, ".png"
	}
	return stem + extension, ".tif"
}
