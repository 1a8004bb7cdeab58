package zarr

import (
	"encoding/binary"
	"io"
	"io/fs"
	"math"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// sharding is version 3's way to keep many chunks in one file, with an index of offsets and lengths.
type sharding struct {
	chunks     []int // in a shard, along each axis
	indexFirst bool
	checksum   bool
}

func newSharding(shard []int, codec extension) (*sharding, error) {
	c := codec.Configuration
	s := &sharding{indexFirst: c.IndexLocation == "start"}
	_, ok := grid.Product(shard...)
	ok = ok && len(c.ChunkShape) == len(shard)
	for axis := 0; ok && axis < len(shard); axis++ {
		side := c.ChunkShape[axis]
		if ok = side > 0 && shard[axis] >= side && shard[axis]%side == 0; ok {
			s.chunks = append(s.chunks, shard[axis]/side)
		}
	}
	if !ok {
		return nil, format.Invalidf("chunks of %v do not divide shards of %v", c.ChunkShape, shard)
	}
	for _, indexCodec := range c.IndexCodecs {
		switch {
		case indexCodec.Name == "crc32c" && !s.checksum:
			s.checksum = true
		case indexCodec.Name != "bytes" || indexCodec.Configuration.Endian == "big":
			return nil, format.Unsupportedf("the codec %.40q, as set, for a shard's index", indexCodec.Name)
		}
	}
	return s, nil
}

// locate returns the shard that holds a chunk, and the chunk's entry in its index.
func (s *sharding) locate(chunk []int) (shard []int, entry int) {
	for axis, n := range s.chunks {
		shard = append(shard, chunk[axis]/n)
		entry = entry*n + chunk[axis]%n
	}
	return shard, entry
}

// read returns a chunk as stored, or fs.ErrNotExist if the shard or the chunk is left out.
func (s *sharding) read(store fs.FS, name string, entry int) ([]byte, error) {
	file, err := store.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	at, ok := file.(io.ReaderAt)
	if !ok {
		return nil, format.Invalidf("the shard is not a file")
	}
	in := format.Input{ReaderAt: at, Size: stat.Size()}
	index, err := s.readIndex(in)
	if err != nil {
		return nil, err
	}
	offset, length := binary.LittleEndian.Uint64(index[16*entry:]), binary.LittleEndian.Uint64(index[16*entry+8:])
	if offset == math.MaxUint64 && length == math.MaxUint64 {
		return nil, fs.ErrNotExist
	}
	return in.Bytes(int64(offset), int64(length), "a chunk")
}

func (s *sharding) readIndex(in format.Input) ([]byte, error) {
	size := 16 * int64(grid.Count(s.chunks))
	if s.checksum {
		size += 4
	}
	var offset int64
	if !s.indexFirst {
		offset = max(0, in.Size-size)
	}
	index, err := in.Bytes(offset, size, "the shard's index")
	if err != nil || !s.checksum {
		return index, err
	}
	return stripChecksum(index, 0)
}
