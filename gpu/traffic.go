package gpu

import "github.com/gpufista/gpufista/internal/compute"

// cacheBytes is the last cache of a card, as far as Stats.BytesTouched is concerned. Drivers do not report it reliably.
const cacheBytes = 4 << 20

// access is a buffer with the bytes of it that a launch moves, for Stats.BytesTouched.
type access struct {
	buf   *buffer
	bytes int64
}

// times marks a buffer, or nil, that a launch goes through so many times.
func times(buf compute.Buffer, count float64) access {
	concrete, _ := buf.(*buffer)
	if concrete == nil {
		return access{}
	}
	return access{concrete, int64(count * float64(concrete.bytes))}
}

// part marks a buffer of which a launch moves so many bytes.
func part(buf compute.Buffer, bytes int64) access { return access{buf.(*buffer), bytes} }

// written marks a buffer that the kernel writes and does not read, updated one that it reads and writes, and cached
// one that stays in the cache.
func written(buf compute.Buffer) access { return times(buf, 1) }
func updated(buf compute.Buffer) access { return times(buf, 2) }
func cached(buf compute.Buffer) access  { return times(buf, 0) }

// traffic adds up the global memory that a launch's arguments stand for.
func traffic(args []any) (bytes int64) {
	for _, arg := range args {
		switch arg := arg.(type) {
		case *buffer:
			bytes += arg.bytes
		case access:
			bytes += arg.bytes
		}
	}
	return bytes
}

// overlap is how often a sample of a line is read, on average, when pieces of it are each read with a halo.
func overlap(length, piece, halo int) float64 {
	return 1 + float64(2*halo*(ceilDiv(length, piece)-1))/float64(length)
}

// rereading counts each buffer that the arguments only read as often as it is read.
func rereading(args []any, reads func(*buffer) float64) []any {
	for i, arg := range args {
		if buf, _ := arg.(*buffer); buf != nil {
			args[i] = times(buf, reads(buf))
		}
	}
	return args
}

// acrossPlanes counts the arguments of a stencil of differences that sweeps a volume plane by plane. Unless two planes
// of everything stay in the cache, it fetches the next plane of each buffer twice, and of a field the depth's
// component in the plane before as well.
func (b *backend) acrossPlanes(g grid, args []any) []any {
	if b.cpuShape || g.depth == 1 || 2*traffic(args)/int64(g.depth) <= cacheBytes {
		return args
	}
	return rereading(args, func(buf *buffer) float64 {
		if buf.grid.channels > g.channels {
			return 2 + 1.0/3
		}
		return 2
	})
}

// fromPlanes counts the arguments of a stencil that reads so many planes of a volume for each that it writes.
func (b *backend) fromPlanes(planes int, g grid, args ...any) []any {
	if b.cpuShape || int64(planes)*traffic(args)/int64(g.depth) <= cacheBytes {
		return args
	}
	return rereading(args, func(*buffer) float64 { return float64(min(planes, g.depth)) })
}

// mixedFrom counts a buffer of which each sample of a result reads every component, in so many planes.
func (b *backend) mixedFrom(buf compute.Buffer, planes int) access {
	g, bytes, reads := gridOf(buf), b.Bytes(buf.Shape()), 1
	if !b.cpuShape && bytes > cacheBytes {
		reads = g.channels
	}
	if !b.cpuShape && int64(planes)*bytes/int64(g.depth) > cacheBytes {
		reads *= planes
	}
	return times(buf, float64(reads))
}
