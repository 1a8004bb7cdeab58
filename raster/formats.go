package raster

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/bmp"
	"github.com/gpufista/gpufista/raster/internal/fits"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/jpeg"
	"github.com/gpufista/gpufista/raster/internal/mrc"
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
	&mrc.Format,
	&zarr.Format,
}

// directoryFormat is the one whose images are folders.
var directoryFormat = &zarr.Format

// sniffBytes is how much of a file's start decides its format.
const sniffBytes = 1024

func formatByContent(head []byte, path string) (*format.Format, error) {
	if len(head) == 0 {
		return nil, format.Invalidf("it is empty")
	}
	var names []string
	for _, f := range formats {
		if f.Sniff != nil && f.Sniff(head) && !strings.EqualFold(filepath.Ext(path), ".vsi") {
			return f, nil
		}
		names = append(names, f.Name)
	}
	if err := refuseForeign(head, path); err != nil {
		return nil, err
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
