package raster

import (
	"bytes"
	"path/filepath"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

var niBabel = format.Converter{
	From:    "NiBabel",
	Command: `python3 -c 'import sys, nibabel, numpy; numpy.save(sys.argv[2], nibabel.load(sys.argv[1]).get_fdata().T)' IN OUT.npy`,
}

// foreign lists the signatures of formats that we can name but not read. The first that matches counts.
var foreign = []struct {
	offset      int
	magic, name string
	converter   format.Converter
}{
	{0, "ZISRAWFILE", "Zeiss CZI", format.BioFormats},
	{0, "\xda\xce\xbe\x0a", "Nikon ND2", format.BioFormats},
	{0, "\x70\x00\x00\x00", "Leica LIF", format.BioFormats},
	{0, "OLYMPUSRAWFORMAT", "Olympus OIR", format.BioFormats},
	{0, "\xd0\xcf\x11\xe0", "compound documents, such as Olympus OIB and Zeiss ZVI", format.BioFormats},
	{0, "\x89HDF", "HDF5, such as Imaris and BigDataViewer files", format.BioFormats},
	{128, "DICM", "DICOM", format.BioFormats},
	{0, "NRRD", "NRRD", format.BioFormats},
	{344, "n+1\x00", "NIfTI", niBabel},
	{344, "ni1\x00", "NIfTI", niBabel},
	{4, "n+2\x00", "NIfTI-2", niBabel},
	{4, "ni2\x00", "NIfTI-2", niBabel},
	{0, "FUJIFILMCCD-RAW", "Fujifilm RAF camera raw files", format.LibRaw},
	{0, "IIU\x00", "Panasonic RW2 camera raw files", format.LibRaw},
	{4, "ftypcrx ", "Canon CR3 camera raw files", format.LibRaw},
	{6, "HEAPCCDR", "Canon CRW camera raw files", format.LibRaw},
	{0, "IIRO", "Olympus ORF camera raw files", format.LibRaw},
	{0, "IIRS", "Olympus ORF camera raw files", format.LibRaw},
	{0, "MMOR", "Olympus ORF camera raw files", format.LibRaw},
	{0, "GIF8", "GIF", format.ImageMagick},
	{0, "8BPS", "Photoshop documents", format.ImageMagick},
	{0, "\x00\x00\x00\x0cjP  ", "JPEG 2000", format.ImageMagick},
	{0, "\xff\x4f\xff\x51", "JPEG 2000", format.ImageMagick},
	{0, "\x00\x00\x00\x0cJXL ", "JPEG XL", format.ImageMagick},
	{0, "\xff\x0a", "JPEG XL", format.ImageMagick},
	{0, "\x76\x2f\x31\x01", "OpenEXR", format.ImageMagick},
	{4, "ftyp", "HEIF, AVIF and MP4", format.ImageMagick},
	{0, "PK\x03\x04", "ZIP and .npz archives", format.Converter{From: "unzip", Command: "unzip IN -d OUT"}},
	{0, "BZh", "bzip2 compression", format.Converter{From: "bzip2", Command: "bunzip2 -k IN"}},
	{0, "XISF", "XISF; save it as FITS from PixInsight or Siril", format.Converter{}},
	{0, "MATLAB", "MATLAB files; save the array with imwrite or fitswrite", format.Converter{}},
	{0, "version https://git-lfs", "Git LFS pointers; fetch the file itself", format.Converter{}},
}

// closedByExtension names the microscopes' formats that have no signature, or that of a TIFF which holds only a preview.
var closedByExtension = map[string]string{
	".vsi": "Olympus VSI", ".oif": "Olympus OIF", ".lei": "Leica LEI", ".xlef": "Leica XLEF", ".sld": "3i SlideBook",
	".dm3": "Gatan DM3", ".dm4": "Gatan DM4", ".ics": "ICS", ".ids": "ICS", ".nd": "MetaMorph ND", ".nd2": "Nikon ND2",
}

// refuseForeign names a file that is of a format that we know of, and is nil for others.
func refuseForeign(head []byte, path string) error {
	for _, f := range foreign {
		if bytes.HasPrefix(head[min(f.offset, len(head)):], []byte(f.magic)) {
			return f.converter.Refuse(f.name, path)
		}
	}
	if name := closedByExtension[strings.ToLower(filepath.Ext(path))]; name != "" {
		return format.BioFormats.Refuse(name, path)
	}
	return nil
}
