package blosc

// UnshuffleBytes rebuilds elements from src, which holds all their first bytes, then all their
// second bytes, and so on.
func UnshuffleBytes(dst, src []byte, typeSize int) {
	n := len(dst) / typeSize
	for j := range typeSize {
		for i, b := range src[j*n : (j+1)*n] {
			dst[i*typeSize+j] = b
		}
	}
}

// unshuffleBits does the same for planes of bits. The elements come in eights.
func unshuffleBits(dst, src []byte, typeSize int) {
	plane := len(dst) / typeSize / 8
	for j := range typeSize {
		planes := src[8*j*plane:]
		for i := range plane {
			var square uint64
			for bit := range 8 {
				square |= uint64(planes[bit*plane+i]) << (8 * bit)
			}
			square = transposeBits(square)
			for k := range 8 {
				dst[(8*i+k)*typeSize+j] = byte(square >> (8 * k))
			}
		}
	}
}

// transposeBits mirrors an 8x8 matrix of bits by swapping blocks of side one, two and four.
func transposeBits(x uint64) uint64 {
	swap := func(x, mask uint64, shift int) uint64 {
		t := (x ^ x>>shift) & mask
		return x ^ t ^ t<<shift
	}
	x = swap(x, 0x00aa00aa00aa00aa, 7)
	x = swap(x, 0x0000cccc0000cccc, 14)
	return swap(x, 0x00000000f0f0f0f0, 28)
}
