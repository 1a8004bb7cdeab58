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
	Open:       open,
	Extensions: []string{".jpg", ".jpeg"},
	Check:      check,
	Create: func(path string, h format.Header, o format.Options) (format.Writer, error) {
		return photo.Create(path, h, func(w io.Writer, data []byte) error { return encode(w, h, o, data) })
	},
}

func open(in format.Input) (format.Reader, error) {
	file, err := in.Bytes(0, in.Size, "the file")
	if err != nil {
		return nil, err
	}
	img, err := Decode(file)
	if err != nil {
		return nil, err
	}
	m := photo.FromImage(img, 3)
	s := readSegments(file)
	m.Head.Storage, m.Head.Meta = "JPEG", s.meta
	m.Head.Meta.Light = format.Photographed
	if _, ok := img.(*image.CMYK); ok {
		m.Head.Notef("CMYK was converted to RGB without a colour profile")
	}
	m.Head.Meta.SetPrint(photo.Resolution(s.exif))
	photo.Orient(m, photo.Orientation(s.exif))
	return m, nil
}

// Decode decodes a JPEG stream, once its size is known to be believable.
func Decode(stream []byte) (image.Image, error) {
	if process := readSegments(stream).lacking; process != "" {
		return nil, format.Unsupportedf("%s JPEG", process)
	}
	config, err := photo.Decode(stdjpeg.DecodeConfig, bytes.NewReader(stream))
	if err != nil {
		return nil, err
	}
	// Each block of 64 samples costs at least one bit.
	least := float64(config.Width) * float64(config.Height) / 64 / 8
	if err := photo.CheckPromise(int64(len(stream)), config, least); err != nil {
		return nil, err
	}
	return photo.Decode(stdjpeg.Decode, bytes.NewReader(stream))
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

func encode(w io.Writer, h format.Header, o format.Options, data []byte) error {
	height, width, samples, _ := photo.Size(h)
	bounds := image.Rect(0, 0, width, height)
	var img image.Image = &image.Gray{Pix: data, Stride: width, Rect: bounds}
	if samples == 3 {
		colour := image.NewRGBA(bounds)
		for i := range height * width {
			copy(colour.Pix[4*i:], data[3*i:3*i+3])
			colour.Pix[4*i+3] = 255
		}
		img = colour
	}
	var stream bytes.Buffer
	if err := stdjpeg.Encode(&stream, img, &stdjpeg.Options{Quality: cmp.Or(o.Quality, defaultQuality)}); err != nil {
		return err
	}
	start := bytes.Clone(stream.Next(2))
	if _, err := w.Write(appendSegments(start, h, o)); err != nil {
		return err
	}
	_, err := stream.WriteTo(w)
	return err
}
