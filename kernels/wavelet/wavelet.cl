// One level of an orthonormal wavelet transform with periodic borders, for filters of TAPS taps.
//
// Height and width are done in one pass, and volumes take another along the depth. An axis of length
// one goes through the same code: it has no high-pass half, and Level.gain undoes what the low-pass
// filter does to it.

#define PAIRS (TAPS / 2)
// Coefficient k starts at sample 2k - LEAD.
#define LEAD (PAIRS - 1)
// Samples 2k and 2k + 1 draw on the coefficients up to REACH away from k.
#define REACH (PAIRS / 2)
#define SPAN (2 * REACH + 1)

typedef struct {
    float low[8], high[8];
} Filters;

typedef struct {
    // The layouts of this level's image, of its low-pass corner, and of all coefficients.
    Grid fine, coarse, all;
    // The extent of the corner.
    int depth, height, width;
    float gain;
} Level;

INLINE int wrap(int i, int n) {
    while (i < 0) i += n;
    while (i >= n) i -= n;
    return i;
}

typedef struct {
    real low, high;
} Halves;

// The two coefficients of a window of TAPS samples.
INLINE Halves split(Filters f, const real *window) {
    Halves h = {ZERO, ZERO};
    UNROLLED(tap, TAPS) {
        h.low += f.low[tap] * window[tap];
        h.high += f.high[tap] * window[tap];
    }
    return h;
}

// Sample 2k - LEAD + parity, where entry n holds the coefficients k - n.
INLINE real merged(Filters f, const Halves *entries, int parity) {
    real sample = ZERO;
    UNROLLED(n, PAIRS)
        sample += f.low[2 * n + parity] * entries[n].low + f.high[2 * n + parity] * entries[n].high;
    return sample;
}

// Samples 2k and 2k + 1, where entry n of SPAN holds the coefficients k + REACH - n.
INLINE real merged_even(Filters f, const Halves *entries) { return merged(f, entries + REACH - LEAD / 2, LEAD % 2); }
INLINE real merged_odd(Filters f, const Halves *entries) { return merged(f, entries, PAIRS % 2); }

// Where a plane of the level starts in each buffer. Planes that are high-pass along the depth have no
// part in the corner, and keep all four quarters among the coefficients.
typedef struct {
    int fine, all, corner, corner_pitch;
    bool is_coarse;
} Plane;

INLINE Plane plane_at(Level l, int plane) {
    int channel = plane / l.fine.depth, z = plane - channel * l.fine.depth;
    Grid home = z < l.depth ? l.coarse : l.all;
    Plane p = {plane * plane_stride(l.fine), (channel * l.all.depth + z) * plane_stride(l.all),
               (channel * home.depth + z) * plane_stride(home), home.pitch, z < l.depth};
    return p;
}

#if CPU_SHAPE
#include "wavelet_cpu.cl"
#else
#include "wavelet_gpu.cl"
#endif

// The passes along the depth run over g, the layout of half of each channel's planes.

kernel void split_depth(Grid g, Filters f, Output halves, Input fine) {
    FOR_EACH_SAMPLE(at, g) {
        int k = at.z % g.depth, base = 2 * (at.z - k) * plane_stride(g) + at.y * g.pitch + at.x;
        real window[TAPS];
        UNROLLED(tap, TAPS)
            window[tap] = load(fine, base + wrap(2 * k + tap - LEAD, 2 * g.depth) * plane_stride(g));
        Halves h = split(f, window);
        store(halves, base + k * plane_stride(g), h.low);
        store(halves, base + k * plane_stride(g) + channel_stride(g), h.high);
    }
}

kernel void merge_depth(Grid g, Filters f, Output fine, Input halves) {
    FOR_EACH_SAMPLE(at, g) {
        int k = at.z % g.depth, base = 2 * (at.z - k) * plane_stride(g) + at.y * g.pitch + at.x;
        Halves entries[PAIRS];
        UNROLLED(n, PAIRS) {
            int i = base + wrap(k - n, g.depth) * plane_stride(g);
            entries[n].low = load(halves, i);
            entries[n].high = load(halves, i + channel_stride(g));
        }
        // The levels share one buffer of halves, so its padding holds leftovers.
        UNROLLED(parity, 2) {
            int z = wrap(2 * k - LEAD + parity, 2 * g.depth);
            store(fine, base + z * plane_stride(g), inside(g, at, merged(f, entries, parity)));
        }
    }
}
