package raster_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func TestFieldFaultLackingCompressionIsNamed(t *testing.T) {
	for code, name := range map[int]string{34712: "JPEG 2000", 34925: "LZMA", 6: "old-style JPEG", 12345: "compression 12345"} {
		_, err := decode(onePage([]byte{1}, 1, 1, tags{tagCompression: code}))
		wantError(t, err, errors.ErrUnsupported, name)
	}
}

func TestUnsupportedFeaturesAreNamed(t *testing.T) {
	for name, file := range map[string][]byte{
		"subsampled":      onePage(make([]byte, 6), 2, 2, tags{tagPhotometric: 6, tagSamples: 3}),
		"differ in size":  onePage(make([]byte, 2), 1, 1, tags{tagSamples: 3, tagBits: []int{5, 6, 5}}),
		"predictor 34892": onePage([]byte{1}, 1, 1, tags{tagPredictor: 34892}),
		"BZIP2_1":         buildTiled("ZCMPTYPE='BZIP2_1'", riceTile),
		"random groups":   buildHDU("SIMPLE=T BITPIX=8 NAXIS=2 NAXIS1=0 NAXIS2=1 GROUPS=T", []byte{1}),
		"no image":        buildHDU("SIMPLE=T BITPIX=8 NAXIS=0", nil),
		"7 axes":          buildNPY("{'descr': '|u1', 'fortran_order': False, 'shape': (1,1,1,1,1,1,1)}", []byte{1}),
		"arithmetic":      []byte("\xff\xd8\xff\xc9\x00\x03\x08"),
		"HDF5":            []byte("\x89HDF\r\n\x1a\n"),
	} {
		_, err := decode(file)
		wantError(t, err, errors.ErrUnsupported, name)
	}
}

// boastfulFiles are small files that promise gigabytes, or never end.
func boastfulFiles(t *testing.T) map[string][][]byte {
	t.Helper()
	grey := noise(t, raster.Info{Shape: []int{8, 8}, Type: raster.Uint8}, 1)
	png := encode(t, "a.png", grey, raster.WriteOptions{})
	binary.BigEndian.PutUint64(png[16:], 60000<<32|60000)
	binary.BigEndian.PutUint32(png[29:], crc32.ChecksumIEEE(png[12:29]))
	jpeg := encode(t, "a.jpg", grey, raster.WriteOptions{})
	binary.BigEndian.PutUint32(jpeg[bytes.Index(jpeg, []byte{0xff, 0xc0})+5:], 60000<<16|60000)
	loop := onePage([]byte{1}, 1, 1, nil)
	copy(loop[len(loop)-4:], loop[4:8])
	hugeFITS := buildHDU("SIMPLE=T BITPIX=-32 NAXIS=2 NAXIS1=60000 NAXIS2=60000", nil)
	return map[string][][]byte{
		"loops": {loop},
		"promises": {
			png, jpeg, onePage(deflated([]byte{1}), 60000, 60000, tags{tagCompression: 8}),
			onePage([]byte{1}, 1<<31, 1, tags{tagRows: 1}),
			omeStack(1, `DimensionOrder="XYZCT" SizeZ="2000000000" SizeC="1" SizeT="1"`, "<TiffData/>"),
			buildTiled("ZNAXIS1=2000000000", riceTile), buildTiled("ZNAXIS2=2000000000", riceTile),
			buildHDU("SIMPLE=T BITPIX=8 NAXIS=2 NAXIS1=4294967296 NAXIS2=4294967296", nil),
		},
		"cut off": {
			onePage([]byte{1}, 60000, 60000, nil), headFirst("images=2000000000", 5),
			hugeFITS, gzipped(hugeFITS), []byte("P5 60000 60000 255 "), []byte("P2 60000 60000 255 "),
			buildNPY("{'descr': '<f8', 'fortran_order': False, 'shape': (60000, 60000)}", nil),
		},
		"empty": {nil},
	}
}

func TestBoastfulFilesAreRefusedInLittleMemory(t *testing.T) {
	for cause, files := range boastfulFiles(t) {
		for i, file := range files {
			var err error
			if n := allocated(func() { _, err = raster.OpenBytes(file) }); n > 1<<20 {
				t.Errorf("%s %d: allocated %d bytes", cause, i, n)
			}
			wantError(t, err, raster.ErrInvalid, cause)
		}
	}
}

// writtenFiles returns a small file of each kind that we write, by extension.
func writtenFiles(tb testing.TB) map[string][][]byte {
	tb.Helper()
	stack := noise(tb, raster.Info{Shape: []int{2, 3, 4}, Type: raster.Uint16, Spacing: [3]float64{2, 1, 1}, Unit: "nm"}, 1)
	colour := noise(tb, raster.Info{Shape: []int{4, 5, 3}, Type: raster.Uint8}, 1)
	files := map[string][][]byte{}
	add := func(name string, a *raster.Array, compression string) {
		file := encode(tb, name, a, raster.WriteOptions{Compression: raster.Compression(compression), History: "made"})
		files[filepath.Ext(name)] = append(files[filepath.Ext(name)], file)
	}
	add("a.tif", stack, "")
	add("a.tif", colour, "zstd")
	add("a.ome.tif", stack, "deflate")
	add("a.btf", stack, "")
	add("a.fits", stack, "")
	add("a.npy", stack, "")
	add("a.png", colour, "")
	add("a.jpg", colour, "")
	return files
}

// A file cut anywhere is refused, unless only padding is lost.
func TestCutFilesAreRefused(t *testing.T) {
	files := writtenFiles(t)
	files[".gz"] = [][]byte{gzipped(files[".npy"][0])}
	for extension, group := range files {
		for _, file := range group {
			whole := must(decode(file))(t)
			for n := range file {
				if a, err := decode(file[:n]); err == nil {
					wantSameSamples(t, a, whole)
				} else if !errors.Is(err, raster.ErrInvalid) {
					t.Fatalf("%s cut at %d of %d: %v", extension, n, len(file), err)
				}
			}
		}
	}
}

func TestCutPicturesAreCalledSo(t *testing.T) {
	for _, name := range []string{"a.png", "a.jpg"} {
		file := encode(t, name, noise(t, raster.Info{Shape: []int{64, 64}, Type: raster.Uint8}, 1), raster.WriteOptions{})
		_, err := decode(file[:len(file)/2])
		wantError(t, err, raster.ErrInvalid, "cut off")
	}
}

func TestChecksumsAreVerified(t *testing.T) {
	strip := deflated([]byte{1, 2, 3})
	strip[len(strip)-1]++
	whole := gzipped(singleIFD)
	whole[len(whole)-5]++
	for _, file := range [][]byte{onePage(strip, 1, 3, tags{tagCompression: 8}), whole} {
		_, err := decode(file)
		wantError(t, err, raster.ErrInvalid, "checksum")
	}
}

func TestPaddingAfterAGzipStreamIsNoFault(t *testing.T) {
	file := slices.Concat(singleIFD, make([]byte, 1000))
	want, half := must(decode(file))(t), len(singleIFD)/2
	inMembers := slices.Concat(gzipped(file[:half]), gzipped(nil), gzipped(file[half:]))
	for _, whole := range [][]byte{gzipped(singleIFD), gzipped(file), inMembers} {
		for padding := range 12 {
			got := must(decode(slices.Concat(whole, make([]byte, padding))))(t)
			if !slices.Equal(raster.Samples[float64](got), raster.Samples[float64](want)) {
				t.Errorf("%d bytes of padding change the samples", padding)
			}
		}
		// The start of a further member is not padding.
		for kept := 1; kept < 12; kept++ {
			_, err := decode(slices.Concat(whole, whole[:kept]))
			wantError(t, err, raster.ErrInvalid, "cut off")
		}
	}
}

func TestPathsAndParts(t *testing.T) {
	dir := t.TempDir()
	succeed(t, os.WriteFile(filepath.Join(dir, "a.png"), buildTiled("", riceTile), 0o600))
	succeed(t, os.WriteFile(filepath.Join(dir, "b[1]"), npyVariants["a scalar"].file, 0o600))
	for _, name := range []string{"a.png", "a.png[1]", "b[1]"} {
		must(raster.Read(filepath.Join(dir, name)))(t)
	}
	for name, cause := range map[string]string{"a.png[0]": "images in [1]", "a.png[2]": "no HDU [2]", "b[1][0]": "one image"} {
		_, err := raster.Read(filepath.Join(dir, name))
		wantError(t, err, nil, cause)
	}
	_, err := raster.Read(filepath.Join(dir, "c.fits[1]"))
	wantError(t, err, fs.ErrNotExist, "c.fits")
}

func TestRegionsOfOneGiantStripTakeLittleMemory(t *testing.T) {
	const side = 8192
	data := make([]byte, side*side)
	copy(data[len(data)-2:], []byte{7, 9})
	header := buildHDU("SIMPLE=T BITPIX=8 NAXIS=2 NAXIS1=8192 NAXIS2=8192", nil)
	for name, c := range map[string]struct {
		file []byte
		most uint64
	}{
		"TIFF":      {onePage(deflated(data), side, side, tags{tagCompression: 8}), 2 << 20},
		"gzip FITS": {gzipped(slices.Concat(header, data)), 40 << 20},
	} {
		n := allocated(func() {
			src := must(raster.OpenBytes(c.file))(t)
			if got := must(src.ReadRegion([]int{side - 1, side - 3}, []int{1, 3}))(t); !bytes.Equal(got.Bytes(), []byte{0, 7, 9}) {
				t.Errorf("%s: got %v", name, got.Bytes())
			}
			succeed(t, src.Close())
		})
		if n > c.most {
			t.Errorf("%s: allocated %d bytes for three samples", name, n)
		}
	}
}
