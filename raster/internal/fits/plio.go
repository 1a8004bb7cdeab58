package fits

import (
	"encoding/binary"
	"errors"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// The instructions of IRAF's line lists (FITS 4.0, section 10.4.3), in the top bits of a word.
const (
	plioZeros = iota
	plioSetHigh
	plioRaise
	plioLower
	plioHighs
	plioZerosThenHigh
	plioRaiseAndStore
	plioLowerAndStore
)

// decodePLIO returns n 32-bit integers in the machine's byte order, each less offset.
func decodePLIO(coded []byte, n int, offset int32) ([]byte, error) {
	words, err := plioInstructions(coded)
	if err != nil {
		return nil, err
	}
	data, err := sample.Allocate(4 * n)
	if err != nil {
		return nil, err
	}
	rest, high := sample.View[int32](data), int32(1)
	store := func(count int, value int32) {
		count = min(max(count, 0), len(rest))
		for i := range count {
			rest[i] = value - offset
		}
		rest = rest[count:]
	}
	for i := 0; i < len(words); i++ {
		switch instruction, operand := words[i]>>12, words[i]&0xfff; instruction {
		case plioZeros:
			store(operand, 0)
		case plioHighs:
			store(operand, high)
		case plioZerosThenHigh:
			store(operand-1, 0)
			store(min(operand, 1), high)
		case plioSetHigh:
			if i++; i == len(words) {
				return nil, errors.New("the PLIO list ends inside an instruction")
			}
			high = int32(words[i]<<12 | operand)
		case plioRaise, plioLower, plioRaiseAndStore, plioLowerAndStore:
			high += int32(operand * (1 - instruction%2*2))
			if instruction >= plioRaiseAndStore {
				store(1, high)
			}
		default:
			return nil, errors.New("the PLIO list has an unknown instruction")
		}
	}
	store(len(rest), 0)
	return data, nil
}

// plioInstructions returns the words after a list's header, of which there is an old and a new kind.
func plioInstructions(coded []byte) ([]int, error) {
	words := make([]int, len(coded)/2)
	for i := range words {
		words[i] = int(int16(binary.BigEndian.Uint16(coded[2*i:])))
	}
	first, end := -1, 0
	if len(words) >= 3 && words[2] > 0 {
		first, end = 3, words[2]
	} else if len(words) >= 5 {
		first, end = words[1], words[4]<<15+words[3]
	}
	if first < 0 || first > end || end > len(words) {
		return nil, errors.New("the PLIO list's header does not fit its length")
	}
	return words[first:end], nil
}
