package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/gpufista/gpufista/raster"
)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// splitName cuts a path before its extension. That of a.ome.tif is .ome.tif, and of a.fits.gz .fits.gz.
func splitName(path string) (stem, extension string) {
	path = trimSeparators(path)
	stem = strings.TrimSuffix(path, filepath.Ext(path))
	inner := filepath.Ext(stem)
	if strings.EqualFold(inner, ".ome") || isCompressed(path) {
		stem = strings.TrimSuffix(stem, inner)
	}
	return stem, path[len(stem):]
}

// trimSeparators drops what a shell adds to the name of a folder.
func trimSeparators(path string) string {
	return strings.TrimRightFunc(path, func(r rune) bool { return r == '/' || r == filepath.Separator })
}

// extensionOf ignores case, and the separator that may close the name of a store.
func extensionOf(path string) string { return strings.ToLower(filepath.Ext(trimSeparators(path))) }

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, extensionOf(path))
}

func isWritable(path string) bool   { return hasExtension(path, raster.Extensions()...) }
func isCompressed(path string) bool { return hasExtension(path, ".gz", ".fz") }
func isJPEG(path string) bool       { return hasExtension(path, ".jpg", ".jpeg") }

func checkPNG(flag, path string) error {
	return usageIf(path != "" && !strings.EqualFold(filepath.Ext(path), ".png"), "--%s takes the name of a .png file, not %s", flag, path)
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
	case isWritable(extension):
		return stem, extension
	case hasExtension(extension, ".bmp", ".webp", ".pbm", ".pgm", ".ppm", ".pnm"):
		return stem, ".png"
	}
	return stem + extension, ".tif"
}
