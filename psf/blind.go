package psf

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/blind"
	"github.com/gpufista/gpufista/raster"
)

// blindKind is a kind of PSF whose parameters can be read from a blurred picture.
type blindKind struct {
	// what names the blur in a message, and parameters are those of its description.
	name, what, parameters string
	family                 blind.Family
	values                 func(blind.Finding) string
}

var (
	smear = blindKind{"motion", "a straight smear", "LENGTH,ANGLE", blind.Smears, func(f blind.Finding) string {
		return fmt.Sprintf("%.4g,%.4g", math.Round(100*f.Size)/100, math.Mod(math.Round(10*f.Angle)/10, 180))
	}}
	defocus = blindKind{"disk", "a disk of defocus", "RADIUS", blind.Disks, func(f blind.Finding) string {
		return fmt.Sprintf("%.3g", f.Size)
	}}
)

func (k blindKind) build(f blind.Finding, o Options) (*PSF, error) {
	return build(k.name+":"+k.values(f), o)
}

// find returns one PSF for all channels.
func (k blindKind) find(ctx context.Context, _ string, o Options) ([]*PSF, error) {
	picture, err := o.reader(k.name + ":auto")
	if err != nil {
		return nil, err
	}
	if min(picture.Shape.Height, picture.Shape.Width) < blind.LeastSide {
		return nil, fmt.Errorf("%w: a picture under %d pixels a side is too small to show %s", ErrNotFound, blind.LeastSide, k.what)
	}
	draw := func(f blind.Finding) volume.Image {
		p, err := k.build(f, Options{})
		if err != nil {
			return volume.Image{} // A blur of no size suits no picture.
		}
		return p.image()
	}
	var found blind.Finding
	for _, light := range encodings(picture.Info) {
		tiles, err := readTiles(picture, light)
		if err == nil {
			found, err = k.family.Search(ctx, tiles, draw)
		}
		if err != nil {
			return nil, err
		}
		if found.Sure() {
			break
		}
	}
	if !found.Sure() {
		return nil, fmt.Errorf("%w: the picture does not show %s clearly enough to measure it; give %s:%s if you know it",
			ErrNotFound, k.what, k.name, k.parameters)
	}
	found.Size *= o.factor()
	p, err := k.build(found, o)
	if err != nil {
		return nil, err
	}
	p.notef("the picture shows %s, so the PSF is %s", k.what, p.Description)
	return []*PSF{p}, nil
}

// encodings lists how a picture may store light, the likelier first. The spectrum has its zeros only in the values
// that were blurred: linear light if a lens did it, and the stored values if software did.
func encodings(info raster.Info) []frames.Transfer {
	switch encoded, _ := info.SRGB(); {
	case encoded:
		return []frames.Transfer{frames.SRGB(info), {}}
	case info.Type == raster.Uint8:
		return []frames.Transfer{{}, frames.SRGB(info)}
	}
	return []frames.Transfer{{}}
}

// readTiles returns tiles from all over the middle plane of the first time point, with the channels added up.
func readTiles(r *frames.Reader, light frames.Transfer) (tiles []volume.Image, err error) {
	const most = 4 // along each axis
	extent := r.Shape.Extent()
	size := [3]int{1, min(extent[1], blind.TileSide), min(extent[2], blind.TileSide)}
	rows, columns := min((extent[1]+size[1]/2)/size[1], most), min((extent[2]+size[2]/2)/size[2], most)
	for i := range rows * columns {
		centre := [3]int{extent[0] / 2, (2*(i/columns) + 1) * extent[1] / (2 * rows), (2*(i%columns) + 1) * extent[2] / (2 * columns)}
		box := volume.Around(centre, size, extent)
		tile := volume.NewAt(box, 1)
		for channel := range r.Info.Length('C') {
			m, err := r.Read(frames.Part{Channel: channel}, box)
			if err != nil {
				return nil, err
			}
			light.Decode(m)
			for colour := range m.Shape.Components {
				floats.Add(tile.Data, m.Layers(colour, 1).Data)
			}
		}
		tiles = append(tiles, tile)
	}
	return tiles, nil
}
