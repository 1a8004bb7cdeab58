package raster_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func TestClosedFormatsAreRefusedWithTheCommandThatConvertsThem(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ path, content, name, command string }{
		{"a.czi", "ZISRAWFILE", "Zeiss CZI", "bfconvert a.czi a.ome.tif"},
		{"Bob's $x.nd2", "\xda\xce\xbe\x0a", "Nikon ND2", `bfconvert 'Bob'\''s $x.nd2' 'Bob'\''s $x.ome.tif'`},
		{"-a.lif", "\x70\x00\x00\x00", "Leica LIF", "bfconvert ./-a.lif ./-a.ome.tif"},
		{"a.vsi", string(onePage([]byte{1}, 1, 1, nil)), "Olympus VSI", "bfconvert a.vsi a.ome.tif"},
		{"a.raf", "FUJIFILMCCD-RAW 0201", "RAF", "dcraw_emu -4 -T -w a.raf"},
		{"a.rw2", "IIU\x00\x18", "RW2", "dcraw_emu"},
		{"a.cr3", "\x00\x00\x00\x18ftypcrx ", "CR3", "dcraw_emu"},
		{"a.pef", string(onePage([]byte{1}, 1, 1, tags{tagPhotometric: 32803})), "camera raw", "dcraw_emu"},
		{"a.nii.gz", string(gzipped([]byte("\x1c\x02\x00\x00n+2\x00\r\n\x1a\n"))), "NIfTI-2", "a.nii.gz a.npy"},
		{"a.nii", strings.Repeat("\x00", 344) + "n+1\x00", "NIfTI", "nibabel"},
		{"a.tif", "GIF89a", "GIF", "magick a.tif a-converted.tif"},
	} {
		succeed(t, os.WriteFile(c.path, []byte(c.content), 0o600))
		_, err := raster.Open(c.path)
		wantError(t, err, errors.ErrUnsupported, c.name)
		wantError(t, err, errors.ErrUnsupported, c.command)
	}
}
