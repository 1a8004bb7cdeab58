package gpu

// cacheBytes is the last cache of a card, as far as Stats.BytesTouched is concerned. Drivers do not report it reliably.
const cacheBytes = 4 << 20

// traffic adds up the global memory that a launch's arguments stand for.
func traffic(args []any) (bytes int64) {
	for _, arg := range args {
		switch arg := arg.(type) {
		case *buffer:
			bytes += passes(arg, 1).bytes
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

// times marks a buffer that a launch reads so many times.
func times(buf *buffer, reads float64) access { return access{buf, int64(reads * float64(buf.bytes))} }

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
func (b *backend) mixedFrom(buf *buffer, planes int) access {
	g, reads := buf.grid, 1
	if !b.cpuShape && buf.bytes > cacheBytes {
		reads = g.channels
	}
	if !b.cpuShape && int64(planes)*buf.bytes/int64(g.depth) > cacheBytes {
		reads *= planes
	}
	return passes(buf, int64(reads))
}
