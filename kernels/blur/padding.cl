// The boundaries of a blur, as package blur describes them.

#define PERIODIC 2

// Position p in [first, span) stands for sample p + offset, brought inside the window by the boundary.
typedef struct {
    int samples, window, offset, first, span, boundary;
} Padding;

// Output position p is the sum over t of tap t times input position p + t - lag.
typedef struct {
    Padding in, out;
    int taps, lag;
} Axis;

INLINE bool spans(Padding s, int position) { return position >= s.first && position < s.span; }

// A sample has three copies on the extended line: itself, one after the window and one before it.
#define COPIES 3

INLINE int copy_of(Padding s, int sample, int copy) {
    if (copy == 0) return sample;
    if (s.boundary == PERIODIC) return copy == 1 ? sample + s.window : sample - s.window;
    return (copy == 1 ? 2 * s.window : 0) - 1 - sample;
}

// The position of a copy, which counts only if the padding spans it.
INLINE int position_of(Padding s, int sample, int copy) { return copy_of(s, sample, copy) - s.offset; }

// The sample that a spanned position stands for.
INLINE int sample_at(Padding s, int position) {
    int i = position + s.offset;
    if (i < 0) return s.boundary == PERIODIC ? i + s.window : -1 - i;
    if (i >= s.window) return s.boundary == PERIODIC ? i - s.window : 2 * s.window - 1 - i;
    return i;
}

// Whether a position stands for anything but the sample under it.
INLINE bool folds(Padding s) { return s.offset + s.first < 0 || s.offset + s.span > s.window; }
