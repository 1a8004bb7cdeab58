package raster_test

import (
	"bytes"
	"image"
	"slices"
	"testing"

	"golang.org/x/image/bmp"

	"github.com/gpufista/gpufista/raster"
)

// fuzzReading wants an error or an image, never a panic. An image must agree with
// its own regions, and survive being written with the metadata that it brought.
func fuzzReading(f *testing.F, variants map[string]variant, seeds [][]byte, output string) {
	f.Helper()
	for _, v := range variants {
		f.Add(v.file)
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		src, err := raster.OpenBytes(file)
		if err != nil {
			return
		}
		defer func() { succeed(t, src.Close()) }()
		if src.Describe().Len() > 1<<16 {
			return
		}
		a, err := raster.ReadAll(src)
		if err != nil {
			return
		}
		checkRegions(t, src, a)
		a.Upscaled(2).Metadata()
		// Writing is slow, so few inputs take this path.
		if output != "" && len(file)%8 == 0 && file[len(file)/2]%8 == 0 {
			if b := must(decode(encode(t, output, a, raster.WriteOptions{})))(t); !bytes.Equal(a.Bytes(), b.Bytes()) {
				t.Fatalf("the samples changed in writing %+v", a.Info)
			}
		}
	})
}

func FuzzTIFF(f *testing.F) {
	files := writtenFiles(f)
	jpeg := files[".jpg"][0]
	fuzzReading(f, tiffVariants, slices.Concat(files[".tif"], files[".btf"], [][]byte{
		singleIFD, buildLSM(6, 3, 1), describedLSM(), confocal,
		onePage(jpeg, 4, 5, tags{tagCompression: 7, tagSamples: 3, tagPhotometric: 6}),
		onePage([]byte{0xf0, 0x01, 0x00, 0x10}, 4, 5, tags{tagCompression: 4, tagBits: 1}),
		onePage(sixPlanes, 1, 3, tags{tagSamples: 4, tagPhotometric: 5, tagDescription: `{"shape":[1,3,4],"axes":"QYS"}`}),
	}), "a.tif")
}

func FuzzFITS(f *testing.F) {
	fuzzReading(f, fitsVariants, append(writtenFiles(f)[".fits"],
		buildTiled("ZBITPIX=-64 ZSCALE=2 ZQUANTIZ='SUBTRACTIVE_DITHER_2' ZDITHER0=7 ZNAME1='BLOCKSIZE' ZVAL1=16", riceTile),
		buildHDU("SIMPLE=T BITPIX=16 NAXIS=2 NAXIS1=1 NAXIS2=1 BLANK=3 CD1_2=1 A_0_2=1 LTV1=0 DATASEC='[1:1,1:1]'", []byte{0, 3}),
	), "a.fits")
}

func FuzzInstruments(f *testing.F) { fuzzReading(f, instrumentVariants, nil, "a.tif") }

func FuzzMRC(f *testing.F) { fuzzReading(f, mrcVariants, nil, "a.tif") }

func FuzzNPY(f *testing.F) { fuzzReading(f, npyVariants, writtenFiles(f)[".npy"], "") }

func FuzzPictures(f *testing.F) {
	files := writtenFiles(f)
	var bitmap bytes.Buffer
	succeed(f, bmp.Encode(&bitmap, image.NewNRGBA(image.Rect(0, 0, 3, 2))))
	const (
		exif = "\xff\xe1\x00\x1eExif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00"
		webp = "RIFF\x14\x00\x00\x00WEBPVP8L\x08\x00\x00\x00\x2f\x00\x00\x00\x00\x88\x88\x08"
	)
	turned := slices.Insert(files[".jpg"][0], 2, []byte(exif)...)
	fuzzReading(f, pictureVariants, append(files[".png"], turned, bitmap.Bytes(), []byte(webp)), "")
}
