package raster

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/bmp"
	"github.com/gpufista/gpufista/raster/internal/fits"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/jpeg"
	"github.com/gpufista/gpufista/raster/internal/npy"
	"github.com/gpufista/gpufista/raster/internal/png"
	"github.com/gpufista/gpufista/raster/internal/pnm"
	"github.com/gpufista/gpufista/raster/internal/tiff"
	"github.com/gpufista/gpufista/raster/internal/webp"
	"github.com/gpufista/gpufista/raster/internal/zarr"
)

// formats lists every format. Adding one takes a package and a line here.
var formats = []*format.Format{
	&tiff.Format,
	&fits.Format,
	&npy.Format,
	&png.Format,
	&jpeg.Format,
	&pnm.Format,
	&bmp.Format,
	&webp.Format,
	&zarr.Format,
}

// foreign lists the signatures of formats that we can name but not read.
var foreign = []struct {
	offset      int
	magic, name string
}{
	{0, "GIF8", "GIF"},
	{0, "\x89HDF", "HDF5"},
	{0, "PK\x03\x04", "ZIP and .npz archives"},
	{0, "ZISRAWFILE", "Zeiss CZI"},
	{0, "\xda\xce\xbe\x0a", "Nikon ND2"},
	{0, "\x70\x00\x00\x00", "Leica LIF"},
	{0, "\x00\x00\x00\x0cjP  ", "JPEG 2000"},
	{0, "\x00\x00\x00\x0cJXL ", "JPEG XL"},
	{0, "\xff\x0a", "JPEG XL"},
	{0, "\x76\x2f\x31\x01", "OpenEXR"},
	{0, "XISF", "XISF"},
	{0, "MATLAB", "MATLAB files"},
	{0, "BZh", "bzip2 compression"},
	{0, "version https://git-lfs", "Git LFS pointers; fetch the file itself"},
	{4, "ftyp", "HEIF, AVIF and MP4"},
	{128, "DICM", "DICOM"},
	{208, "MAP ", "MRC"},
	{344, "n+1\x00", "NIfTI"},
}

// sniffBytes is how much of a file's start decides its format.
const sniffBytes = 512

func formatByContent(head []byte) (*format.Format, error) {
	if len(head) == 0 {
		return nil, format.Invalidf("it is empty")
	}
	var names []string
	for _, f := range formats {
		if f.Sniff != nil && f.Sniff(head) {
			return f, nil
		}
		names = append(names, f.Name)
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head[min(f.offset, len(head)):], []byte(f.magic)) {
			return nil, format.Unsupportedf("%s", f.name)
		}
	}
	return nil, format.Invalidf("its content is none of %s", strings.Join(names, ", "))
}

// Extensions lists the extensions that [Create] knows, such as ".png".
func Extensions() []string {
	var all []string
	for _, f := range formats {
		all = append(all, f.Extensions...)
	}
	return all
}

func formatByExtension(path string) (*format.Format, error) {
	extension := strings.ToLower(filepath.Ext(filepath.Clean(path)))
	for _, f := range formats {
		if slices.Contains(f.Extensions, extension) {
			return f, nil
		}
	}
	return nil, fmt.Errorf("cannot write %s: the extension picks the format, and must be one of %s",
		path, strings.Join(Extensions(), ", "))
}
