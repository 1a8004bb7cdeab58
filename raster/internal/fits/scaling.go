package fits

import (
	"cmp"
	"math"
	"strconv"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// scaling maps a stored value v to zero + scale*v, and blank to NaN.
type scaling struct {
	stored      sample.Type
	scale, zero float64
	blank       int64
	hasBlank    bool
}

// scaled turns a reader of stored values into one of physical values.
func scaled(stored *format.Reader, c Cards) (*format.Reader, error) {
	s := scaling{stored: stored.Type, scale: c.real("BSCALE", 1), zero: c.real("BZERO", 0)}
	for _, key := range []string{"BSCALE", "BZERO"} {
		if _, ok := parseReal(c.text(key)); !ok && c.text(key) != "" {
			return nil, c.invalid(key)
		}
	}
	if blank, err := strconv.ParseInt(cmp.Or(c.text("ZBLANK"), c.text("BLANK")), 10, 64); err == nil {
		s.blank, s.hasBlank = blank, s.stored.Kind() != sample.Float
	}
	h := stored.Header
	h.Type = s.physical()
	return &format.Reader{Header: h, ReadRegion: func(dst grid.Block) (err error) {
		src := dst
		if width := s.stored.Size(); width != h.Type.Size() {
			if src.Data, err = sample.Allocate(grid.Count(dst.Size) * width); err != nil {
				return err
			}
		}
		if err = stored.ReadRegion(src); err == nil {
			s.apply(dst.Data, src.Data)
		}
		return err
	}}, nil
}

// counterpart returns the integer type of the same size and the other signedness.
func counterpart(t sample.Type) sample.Type {
	if t.Kind() == sample.Signed {
		return sample.Holding(sample.Unsigned, 8*t.Size())
	}
	return sample.Holding(sample.Signed, 8*t.Size())
}

// signOffset returns the BZERO by which a stored integer type holds its counterpart.
func signOffset(stored sample.Type) float64 {
	if stored == sample.Uint8 {
		return -128
	}
	return math.Ldexp(1, 8*stored.Size()-1)
}

// flipSigns adds or takes away signOffset, which changes only the top bit.
func flipSigns(samples []byte, size int) {
	top := size - 1
	if sample.HostIsBigEndian {
		top = 0
	}
	for i := top; i < len(samples); i += size {
		samples[i] ^= 0x80
	}
}

// physical returns the type of the scaled values.
func (s scaling) physical() sample.Type {
	switch {
	case s.stored.Kind() == sample.Float, !s.hasBlank && s.scale == 1 && s.zero == 0:
		return s.stored
	case !s.hasBlank && s.scale == 1 && s.zero == signOffset(s.stored):
		return counterpart(s.stored)
	case s.stored.Size() <= 2 && math.Abs(s.zero) < math.Abs(s.scale)*(1<<20):
		return sample.Float32 // It still tells neighbouring levels well apart.
	}
	return sample.Float64
}

// apply converts stored samples. If the two types are of one size, dst is src.
func (s scaling) apply(dst, src []byte) {
	to := s.physical()
	if to.Kind() != sample.Float {
		if to != s.stored {
			flipSigns(dst, to.Size())
		}
		return
	}
	if to == s.stored && s.scale == 1 && s.zero == 0 {
		return
	}
	const batch = 4096
	values, integers := make([]float64, batch), make([]int64, batch)
	for len(src) > 0 {
		n := min(batch, len(src)/s.stored.Size())
		stored := src[:n*s.stored.Size()]
		sample.Load(values[:n], stored, s.stored)
		if s.hasBlank {
			sample.Load(integers[:n], stored, s.stored)
		}
		for i, v := range values[:n] {
			if values[i] = s.zero + s.scale*v; s.hasBlank && integers[i] == s.blank {
				values[i] = math.NaN()
			}
		}
		sample.Store(dst[:n*to.Size()], to, values[:n]...)
		src, dst = src[len(stored):], dst[n*to.Size():]
	}
}
