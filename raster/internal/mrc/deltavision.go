package mrc

import (
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// The places of DeltaVision's own fields, all of 16 bits.
const (
	dvMagicAt       = 96
	dvIntegersAt    = 128 // how many the extended header has for each section
	dvRealsAt       = 130
	dvTimesAt       = 180
	dvSequenceAt    = 182
	dvChannelsAt    = 196
	dvWavelengthsAt = 198
)

// The reals of a section in the extended header.
const (
	dvSeconds    = 1
	dvStageX     = 2 // then Y and Z
	dvExcitation = 10
	dvEmission   = 11
)

func (f fields) isDeltaVision() bool { return f.short(dvMagicAt) == -0x3f60 }

func (f fields) describeDeltaVision(h *format.Header, in format.Input) error {
	const listedWavelengths = 5
	h.Storage = "DeltaVision"
	lengths, times, channels := f.integers(lengthsAt), max(f.short(dvTimesAt), 1), max(f.short(dvChannelsAt), 1)
	letters := map[int]string{0: "CTZ", 1: "TZC", 2: "TCZ"}[f.short(dvSequenceAt)]
	if letters == "" || lengths[2]%(times*channels) != 0 {
		return format.Invalidf("%d sections are not %d time points of %d channels in sequence %d",
			lengths[2], times, channels, f.short(dvSequenceAt))
	}
	var leading []int
	for _, letter := range letters {
		leading = append(leading, map[rune]int{'T': times, 'C': channels, 'Z': lengths[2] / times / channels}[letter])
	}
	arrange(h, letters+"YX", append(leading, lengths[1], lengths[0])...)
	var spacing [3]float64
	for i := range 3 {
		if h.Length("XYZ"[i]) > 1 {
			spacing[2-i] = format.Positive(f.real(cellAt + 4*i))
		}
	}
	h.SetSpacing(spacing, format.Micrometre)
	// along returns a number from the extended header of the section at this index of one axis, and 0 of the others.
	along := func(letter byte, index, which int) float64 {
		return f.sectionReal(in, index*grid.Strides(leading)[strings.IndexByte(letters, letter)], which)
	}
	for c := range h.EditChannels(channels) {
		channel := &h.Meta.Channels[c]
		channel.Excitation, channel.Emission = format.Positive(along('C', c, dvExcitation)), format.Positive(along('C', c, dvEmission))
		if channel.Emission == 0 && c < listedWavelengths {
			channel.Emission = float64(max(f.short(dvWavelengthsAt+2*c), 0))
		}
	}
	h.Meta.SetTimeStep(decimal((along('T', times-1, dvSeconds)-along('T', 0, dvSeconds))/float64(times-1)), "s")
	h.Meta.SetPosition([3]float64{along('T', 0, dvStageX+2), along('T', 0, dvStageX+1), along('T', 0, dvStageX)}, format.Micrometre)
	return nil
}

// sectionReal returns 0 if the extended header lacks the number.
func (f fields) sectionReal(in format.Input, section, which int) float64 {
	integers, reals := f.short(dvIntegersAt), f.short(dvRealsAt)
	at := 4 * (section*(integers+reals) + integers + which)
	if integers < 0 || which >= reals || at+4 > f.integer(extendedAt) {
		return 0
	}
	f.Data, _ = in.Bytes(int64(headerBytes+at), 4, "")
	return f.real(0)
}
