package blosc

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

// Frames from the reference library are read in package zarr's tests. This one is built by hand: a
// single BloscLZ stream of three literals, a match of thirteen at distance three, and a literal.
func frame(flags byte) []byte {
	stream := []byte{2, 'a', 'b', 'c', 7 << 5, 4, 2, 0, 'z'}
	b := []byte{2, 1, flags, 2}
	for _, field := range []int{17, 17, 24 + len(stream), 20, len(stream)} {
		b = binary.LittleEndian.AppendUint32(b, uint32(field))
	}
	return append(b, stream...)
}

func TestDecode(t *testing.T) {
	for flags, want := range map[byte]string{0: "abcabcabcabcabcaz", byteShuffled: "acbacbacbacbacbaz"} {
		got := make([]byte, 17)
		if err := Decode(got, frame(flags)); err != nil || string(got) != want {
			t.Errorf("flags %d: got %q, %v", flags, got, err)
		}
	}
	for n := range len(frame(0)) {
		if Decode(make([]byte, 17), frame(0)[:n]) == nil {
			t.Errorf("a frame cut to %d bytes was accepted", n)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, flags := range []byte{0, byteShuffled, bitShuffled, stored, 1 << 5, 2 << 5, 3 << 5, 4<<5 | unsplit} {
		f.Add(frame(flags))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if len(frame) < headerSize {
			return
		}
		// A frame that is accepted sets every byte, whatever was there.
		zeros := make([]byte, binary.LittleEndian.Uint16(frame[4:]))
		ones := slices.Repeat([]byte{0xff}, len(zeros))
		if Decode(zeros, frame) == nil && (Decode(ones, frame) != nil || !bytes.Equal(zeros, ones)) {
			t.Fatal("the result depends on what the buffer held")
		}
	})
}
