package estimate

// The constants that come from experience and not from theory. bench/fit_constants.py refits any of them.

// sampling says which crops stand for the image.
var sampling = struct {
	// planeSide is the least side of a crop of a plane, and stackDepth and stackSide give that of a stack.
	planeSide, stackDepth, stackSide float64
	// reaches is how many times a crop should span the blur.
	reaches float64
	// A tile is drawn in proportion to log2(1 + activity/sigma), held between dullest and busiest.
	dullest, busiest float64
	// activityLag is the distance over which activity is measured, so that blurred detail counts too.
	activityLag int
	// fade is the most samples over which a crop's weight falls off towards a cut.
	fade int
	// faintTap is the share of a PSF's peak below which its wings are cut off.
	faintTap float64
}{
	planeSide:   48,
	stackDepth:  16,
	stackSide:   24,
	reaches:     4,
	dullest:     0.25,
	busiest:     8,
	activityLag: 3,
	fade:        5,
	faintTap:    0.02,
}

// scoring shapes the estimate of the risk.
var scoring = struct {
	// lostPower is the power of the blur, over its mean, below which a frequency counts as lost.
	lostPower float64
	// overshoot is how many sigmas beyond the limit a clipped sample would lie, on average.
	overshoot float64
}{
	lostPower: 0.1,
	overshoot: 0.65,
}

// darkness says how the darkest level is found.
var darkness = struct {
	// blockSide is that of the blocks whose means are compared, which evens out the noise.
	blockSide int
	// darkerShare of the blocks may be darker still, as where a sensor is dead or shaded.
	darkerShare float64
	// There is a backdrop if backdropShare of the blocks lie within backdropSpread of their range from the darkest.
	backdropShare, backdropSpread float64
}{
	blockSide:      8,
	darkerShare:    0.002,
	backdropShare:  0.2,
	backdropSpread: 0.05,
}

// preference is the share of the risk by which a later candidate must be better.
var preference = struct {
	// earlier is about 0.3 dB. doubtful is for two unfinished searches, and for a sparse prior, since a blur hides
	// from the risk whether stars are points.
	earlier, doubtful float64
	// settled is the gain of a search's last step below which it counts as finished.
	settled float64
}{
	earlier:  0.07,
	doubtful: 1,
	settled:  0.3,
}
