package format

import "github.com/gpufista/gpufista/raster/internal/grid"

// Memory is a Reader of an image that has been decoded whole.
type Memory struct {
	Head Header
	Data []byte
}

// Header describes the image.
func (m *Memory) Header() Header { return m.Head }

// ReadRegion copies a region.
func (m *Memory) ReadRegion(dst grid.Block) error {
	grid.Copy(dst, grid.Whole(m.Data, m.Head.Shape), m.Head.Type.Size())
	return nil
}

// Close does nothing.
func (*Memory) Close() error { return nil }
