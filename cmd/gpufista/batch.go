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

	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/sys/version"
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
	if isWritable(filepath.Clean(v.output)) {
		return false, usageIf(len(inputs) > 1, "with %d inputs -o must be a folder, but %s names an image", len(inputs), v.output)
	}
	stat, err := os.Stat(v.output)
	folder := len(inputs) > 1 || os.IsPathSeparator(v.output[len(v.output)-1]) || err == nil && stat.IsDir()
	return folder, usageIf(!folder && filepath.Ext(v.output) == "",
		"-o %s needs an extension that picks the format, such as .tif, or a closing / for a folder", v.output)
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

// restoreAll goes on past an input that fails.
func (v *imaging) restoreAll(ctx context.Context, items []*item) error {
	if err := sidefile.Report.Check(v.records.report); err != nil {
		return err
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
