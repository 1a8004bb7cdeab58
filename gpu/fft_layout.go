package gpu

import (
	"cmp"
	"math/bits"

	"github.com/gpufista/gpufista/internal/compute/blur"
)

const (
	// A GPU's tile is up to 16 lines wide, which is 64 bytes of an image's row. It is narrowed to 8 to
	// leave local memory for more groups, and to 4 to fit there at all.
	widestShift, preferredShift, narrowestShift = 4, 3, 2
	preferredTileBytes                          = 16 << 10
	largestTileBytes                            = 48 << 10
	// globalTilesPerUnit bounds the groups, and so the memory, of a pass whose tiles are too long for that.
	globalTilesPerUnit = 2
)

// The axes, in the order of every [3] array.
const alongDepth, alongHeight, alongWidth = 0, 1, 2

// fftLayout is how a correlation lies in the buffers of fft.cl. It counts in that file's Complex.
type fftLayout struct {
	axes       [3]blur.Axis
	transforms [3]transform
	channels   int
	// flat is set when the depth takes no part, so that the rows are multiplied by the spectrum.
	flat bool
	// parts cuts the height and the width, whose transforms are then those of one part.
	parts fftParts
	// twist is where the twist, or the twiddles of the parts, start in the table of twiddles, which they end.
	twist int

	// A plane of the work buffer has `rows` rows; the other fields are strides.
	rows, row, plane, channel int

	// localTile says for each axis whether its tiles lie in local memory. The others share a buffer of
	// `groups` tiles, each `scratchSize` long.
	localTile           [3]bool
	groups, scratchSize int
}

func (b *backend) newFFTLayout(s blur.Stencil) fftLayout {
	l := fftLayout{axes: s.Axes, channels: s.Components, flat: s.Axes[alongDepth].IsIdentity()}
	var lengths [3]int
	l.axes[alongDepth], lengths[alongDepth] = s.Axes[alongDepth].Circular()
	l.axes[alongWidth], lengths[alongWidth] = s.Axes[alongWidth].Circular()
	l.parts = b.cutIntoParts(blur.FriendlyLength(ceilDiv(s.Axes[alongHeight].Padded(), 2)), lengths[alongWidth])
	lengths[alongHeight], lengths[alongWidth] = l.parts.y.length, l.parts.x.length
	for i, length := range lengths {
		l.transforms[i] = b.newTransform(length, l.twist)
		l.twist += length
	}
	l.parts.y.twiddles, l.parts.x.twiddles = l.twist, l.twist+l.parts.y.tableSize()
	z, x := l.axes[alongDepth], l.axes[alongWidth]
	l.rows = ceilDiv(l.parts.y.count*l.parts.y.length, b.lanes)
	l.row = max(l.transforms[alongWidth].length, b.wholeVectors(max(x.In.Window, x.Taps)))
	if l.inParts() {
		l.row = l.parts.x.count * l.parts.stride
	}
	if b.cpuShape {
		// An odd stride spreads a line along the depth over all the sets of a cache.
		l.plane = l.rows*l.row | 1
	} else {
		l.plane = ceilDiv(l.rows*l.row, 1<<widestShift) << widestShift
	}
	l.channel = max(z.In.Window, z.Taps) * l.plane
	b.placeTiles(&l)
	return l
}

func (l *fftLayout) inParts() bool { return l.parts.count() > 1 }

func (b *backend) placeTiles(l *fftLayout) {
	for i := range l.transforms {
		t := &l.transforms[i]
		if !b.cpuShape {
			t.shift, l.localTile[i] = b.tileShift(t.length, i != alongWidth)
			// More lines than work-items would gain nothing.
			t.shift = min(t.shift, bits.Len(uint(b.device.MaxGroup))-1)
		}
		if !l.localTile[i] {
			l.scratchSize = max(l.scratchSize, b.wholeVectors(t.length)<<t.shift)
		}
	}
	l.groups = globalTilesPerUnit * b.device.ComputeUnits
	if b.cpuShape {
		l.groups = min(b.sumGroups, ceilDiv(l.channels*l.channel*2*b.lanes, cpuShare))
	}
	// There is no use in more tiles than the work could fill.
	l.groups = min(l.groups, ceilDiv(l.channels*l.channel, max(1, l.scratchSize)))
}

// tileShift returns the binary logarithm of the number of lines in a GPU's tile, and whether it fits
// local memory. Lines that are not strided need no neighbours to be read well.
func (b *backend) tileShift(length int, strided bool) (shift int, local bool) {
	// Drivers keep a little local memory for a kernel's arguments.
	limit := min(cmp.Or(b.tuning.TileBytes, largestTileBytes), int(b.device.LocalMemory)-1024)
	switch bytes := 8 * length; {
	case !strided:
		return 0, bytes <= limit
	case bytes<<widestShift <= min(preferredTileBytes, limit):
		return widestShift, true
	case bytes<<preferredShift <= limit:
		return preferredShift, true
	case bytes<<narrowestShift <= limit:
		return narrowestShift, true
	}
	return widestShift, false
}

// spectrumSize counts what the last pass multiplies by.
func (l *fftLayout) spectrumSize() int {
	if l.flat {
		return l.rows * l.parts.x.count * l.parts.x.length
	}
	return l.plane * l.transforms[alongDepth].length
}

// tableSize counts the twiddles and the twist.
func (l *fftLayout) tableSize() int {
	if l.inParts() {
		return l.parts.x.twiddles + l.parts.x.tableSize()
	}
	return l.twist + 2*l.transforms[alongHeight].length
}

func (l *fftLayout) table() []float64 {
	table := make([]float64, 0, 2*l.tableSize())
	for _, t := range l.transforms {
		table = t.appendTwiddles(table)
	}
	if l.inParts() {
		return l.parts.appendTwiddles(table)
	}
	height := 2 * l.transforms[alongHeight].length
	for p := range height {
		table = appendRoot(table, p, 2*height)
	}
	return table
}

// fftColumns is the Columns of fft.cl.
type fftColumns struct {
	transform                  transform
	paddings                   [3]blur.Padding
	channels, pitch            int
	row, plane, channel, twist int
}

// fftLines is the Lines of fft.cl.
type fftLines struct {
	transform                                     transform
	in, out                                       blur.Padding
	tiles, batch, batchesPerChannel               int
	elementStep, tileStep, batchStep, channelStep int
	forward, inverse                              bool
	product                                       spectrumUse
}

// spectrumUse is what a pass along lines does with the spectrum.
type spectrumUse int

const (
	ignoreSpectrum spectrumUse = iota
	keepSpectrum
	correlateSpectrum
	convolveSpectrum
)

// padding is what a pass along lines reads or writes through. Rows in parts were padded by the columns' pass.
func (l *fftLayout) padding(paddings [3]blur.Padding, axis int) blur.Padding {
	if axis == alongWidth && l.inParts() {
		return blur.Plain(l.parts.x.length)
	}
	return paddings[axis]
}

// scratchTrips is how often an element crosses to or from a tile in global memory, for so many transforms of a line.
func (l *fftLayout) scratchTrips(axis, transforms int) int {
	if l.localTile[axis] {
		return 0
	}
	return 2 * transforms * (1 + l.transforms[axis].stages)
}

// traffic predicts the bytes that the GPU shape moves for a blur or its adjoint, in the mean.
func (l *fftLayout) traffic(s blur.Stencil) float64 {
	image := 4 * float64(s.In().Len()+s.Out().Len()) / 2
	work := 8 * float64(l.channels*l.plane) * float64(l.axes[alongDepth].In.Window+l.axes[alongDepth].Out.Window) / 2
	trips := 4 + l.scratchTrips(alongHeight, 2) + l.scratchTrips(alongWidth, 2)
	if !l.flat {
		trips += 4 + l.scratchTrips(alongDepth, 2)
	}
	if l.inParts() {
		trips += 2
	}
	return float64(1+l.parts.count())*image + float64(trips)*work + 8*float64(l.spectrumSize())*l.spectrumReads(l.channels)
}

// spectrumReads is how often so many channels fetch the spectrum that they share.
func (l *fftLayout) spectrumReads(channels int) float64 {
	if 8*l.spectrumSize() > cacheBytes {
		return float64(channels)
	}
	return 1
}

func (l *fftLayout) columns(image [3]blur.Padding, channels, pitch int) fftColumns {
	return fftColumns{l.transforms[alongHeight], image, channels, pitch, l.row, l.plane, l.channel, l.twist}
}

// lines returns a pass that reads and writes all of each line, and does nothing yet. Within a plane
// it covers so many planes of each channel.
func (l *fftLayout) lines(axis, channels, planes int) fftLines {
	t := l.transforms[axis]
	pass := fftLines{transform: t, in: blur.Plain(t.length), out: blur.Plain(t.length), channelStep: l.channel}
	switch axis {
	case alongWidth:
		pass.batch, pass.batchesPerChannel = l.rows*l.parts.x.count, planes
		pass.elementStep, pass.tileStep, pass.batchStep = 1, l.row/l.parts.x.count, l.plane
	case alongHeight:
		pass.batch, pass.batchesPerChannel = l.row>>t.shift, planes*l.parts.y.count
		pass.elementStep, pass.tileStep, pass.batchStep = l.row, 1<<t.shift, t.length*l.row
	default:
		pass.batch, pass.batchesPerChannel = l.plane>>t.shift, 1
		pass.elementStep, pass.tileStep = l.plane, 1<<t.shift
	}
	pass.tiles = channels * pass.batchesPerChannel * pass.batch
	return pass
}
