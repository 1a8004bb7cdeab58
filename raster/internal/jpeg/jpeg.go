// Package jpeg reads JPEG files upright and writes them.
package jpeg

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	stdjpeg "image/jpeg"
	"io"
	"math"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const defaultQuality = 95

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "JPEG",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte("\xff\xd8\xff")) },
	Open:       photo.Opener(decode),
	Extensions: []string{".jpg", ".jpeg"},
	Check:      check,
	Create:     photo.Creator(encode),
}

func decode(file []byte) (*photo.Picture, error) {
	img, err := Decode(file)
	if err != nil {
		return nil, err
	}
	m := photo.FromImage(img, 3)
	s := readSegments(file)
	m.Storage, m.Meta = "JPEG", s.meta
	m.Meta.Light = format.Photographed
	if _, ok := img.(*image.CMYK); ok {
		m.Notef("CMYK was converted to RGB without a colour profile")
	}
	m.Meta.SetPrint(s.exif.Resolution())
	s.exif.Orient(m)
	return m, nil
}

// Decode decodes a JPEG stream, once its size is known to be believable.
func Decode(stream []byte) (image.Image, error) {
	if process := readSegments(stream).unsupported; process != "" {
		return nil, format.Unsupportedf("%s JPEG", process)
	}
	// Each block of 64 samples costs at least one bit.
	return photo.Decode(stream, 1.0/64, stdjpeg.DecodeConfig, stdjpeg.Decode)
}

func check(h format.Header, o format.Options) error {
	if err := photo.Check("JPEG", h, o, math.MaxUint16, sample.Uint8); err != nil {
		return err
	}
	if h.Length('S')%2 == 0 {
		return errors.New("JPEG has no alpha channel; write .png or .tif")
	}
	return nil
}

func encode(w io.Writer, p *photo.Picture, o format.Options) error {
	height, width, samples, _ := photo.Size(p.Header)
	bounds := image.Rect(0, 0, width, height)
	var img image.Image = &image.Gray{Pix: p.Data, Stride: width, Rect: bounds}
	if samples == 3 {
		colour := image.NewRGBA(bounds)
		for i := range height * width {
			copy(colour.Pix[4*i:], p.Data[3*i:3*i+3])
			colour.Pix[4*i+3] = 255
		}
		img = colour
	}
	var stream bytes.Buffer
	if err := stdjpeg.Encode(&stream, img, &stdjpeg.Options{Quality: cmp.Or(o.Quality, defaultQuality)}); err != nil {
		return err
	}
	start := bytes.Clone(stream.Next(2))
	if _, err := w.Write(appendSegments(start, p.Header, o)); err != nil {
		return err
	}
	_, err := stream.WriteTo(w)
	return err
}
