// One level of an orthonormal wavelet transform with periodic borders, for filters of TAPS taps.
//
// Height and width are done in one pass: a work-item walks down a band of rows, filters each along the
// width, and keeps the last few in registers for the filter along the height. Volumes take another
// pass along the depth. An axis of length one goes through the same code: it has no high-pass half,
// and Level.gain undoes what the low-pass filter does to it.

#define PAIRS (TAPS / 2)
// Coefficient k starts at sample 2k - LEAD.
#define LEAD (PAIRS - 1)
#define UNROLL _Pragma("unroll")

typedef struct {
    float low[8], high[8];
} Filters;

typedef struct {
    // The layouts of this level's image, of its low-pass corner, and of all coefficients.
    Grid fine, coarse, all;
    // The work: a sample for each column of the corner and each band of its rows, in every fine plane.
    Grid bands;
    int band_height;
    // The extent of the corner.
    int depth, height, width;
    float gain;
} Level;

INLINE int wrap(int i, int n) {
    while (i < 0) i += n;
    while (i >= n) i -= n;
    return i;
}

#if LANES == 1
INLINE real load_periodic(Input p, int row, int x, int n) { return p[row + wrap(x, n)]; }
INLINE void store_within(Output p, int row, int x, int n, real value) {
    if (x < n) p[row + x] = value;
}
INLINE real evens(real a, real b) { return a; }
INLINE real odds(real a, real b) { return b; }
INLINE real zip_first(real even, real odd) { return even; }
INLINE real zip_second(real even, real odd) { return odd; }
#else
static real load_wrapping(Input p, int row, int x, int n) {
    x = wrap(x, n);
    if (n >= LANES && row + x >= n)
        return x + LANE_INDEX < n ? load_unaligned(p, row + x) : load_unaligned(p, row + x - n);
    float lanes[LANES];
#pragma nounroll
    for (int lane = 0; lane < LANES; lane++, x = x + 1 < n ? x + 1 : 0) lanes[lane] = p[row + x];
    return PASTE(vload, LANES)(0, lanes);
}

// Loads from x on, in a periodic row of n samples.
INLINE real load_periodic(Input p, int row, int x, int n) {
    return x >= 0 && x + LANES <= n ? load_unaligned(p, row + x) : load_wrapping(p, row, x, n);
}

// Stores from x on, leaving alone what lies past the row's n samples.
INLINE void store_within(Output p, int row, int x, int n, real value) {
    if (x + LANES <= n) {
        store_unaligned(p, row + x, value);
        return;
    }
    float lanes[LANES];
    PASTE(vstore, LANES)(value, 0, lanes);
#pragma nounroll
    for (int lane = 0; lane < n - x; lane++) p[row + x + lane] = lanes[lane];
}

INLINE real evens(real a, real b) { return (real)(a.even, b.even); }
INLINE real odds(real a, real b) { return (real)(a.odd, b.odd); }
INLINE real zip_first(real even, real odd) {
    real zipped;
    zipped.even = even.lo;
    zipped.odd = odd.lo;
    return zipped;
}
INLINE real zip_second(real even, real odd) {
    return zip_first((real)(even.hi, even.hi), (real)(odd.hi, odd.hi));
}
#endif

// Where a plane of the level starts in each buffer. Planes that are high-pass along the depth have no
// part in the corner, and keep all four quarters among the coefficients.
typedef struct {
    int fine, coarse, all;
    bool in_corner;
} Plane;

INLINE Plane plane_at(Level l, int plane) {
    int channel = plane / l.fine.depth, z = plane - channel * l.fine.depth;
    Plane p = {plane * plane_stride(l.fine), (channel * l.coarse.depth + z) * plane_stride(l.coarse),
               (channel * l.all.depth + z) * plane_stride(l.all), z < l.depth};
    return p;
}

typedef struct {
    real low, high;
} Halves;

INLINE Halves split_row(Filters f, Input fine, int row, int k, int n) {
    Halves h = {ZERO, ZERO};
    UNROLL for (int tap = 0; tap < TAPS; tap += 2) {
        int x = 2 * k + tap - LEAD;
        real a = load_periodic(fine, row, x, n), b = load_periodic(fine, row, x + LANES, n);
        h.low += f.low[tap] * evens(a, b) + f.low[tap + 1] * odds(a, b);
        h.high += f.high[tap] * evens(a, b) + f.high[tap + 1] * odds(a, b);
    }
    return h;
}

kernel void split_planes(Level l, Filters f, Output all, Output coarse, Input fine) {
    FOR_EACH_SAMPLE(at, l.bands) {
        Plane p = plane_at(l, at.z);
        int top = at.y * l.band_height, bottom = min(top + l.band_height, l.height);
        Halves window[TAPS] = {{ZERO, ZERO}};
        // The first LEAD turns only fill the window.
        for (int k = top - LEAD; k < bottom; k++) {
            UNROLL for (int tap = 0; tap < TAPS - 2; tap++) window[tap] = window[tap + 2];
            UNROLL for (int tap = TAPS - 2; tap < TAPS; tap++) {
                int y = wrap(2 * k + tap - LEAD, l.fine.height);
                window[tap] = split_row(f, fine, p.fine + y * l.fine.pitch, at.x, l.fine.width);
            }
            if (k < top) continue;

            Halves upper = {ZERO, ZERO}, lower = {ZERO, ZERO};
            UNROLL for (int tap = 0; tap < TAPS; tap++) {
                upper.low += f.low[tap] * window[tap].low;
                upper.high += f.low[tap] * window[tap].high;
                lower.low += f.high[tap] * window[tap].low;
                lower.high += f.high[tap] * window[tap].high;
            }
            int row = p.all + k * l.all.pitch;
            if (p.in_corner)
                store_within(coarse, p.coarse + k * l.coarse.pitch, at.x, l.width, l.gain * upper.low);
            else
                store_within(all, row, at.x, l.width, l.gain * upper.low);
            store_within(all, row, l.width + at.x, l.fine.width, l.gain * upper.high);
            if (l.fine.height == 1) continue;
            row += l.height * l.all.pitch;
            store_within(all, row, at.x, l.width, l.gain * lower.low);
            store_within(all, row, l.width + at.x, l.fine.width, l.gain * lower.high);
        }
    }
}

// Samples 2k and 2k + 1 of a row.
typedef struct {
    real even, odd;
} Couple;

// Adds what one half of a row of coefficients gives to the couples from k on.
#define MERGE_HALF(couple, filter, p, row, k, n)                                       \
    UNROLL for (int shift = -PAIRS / 2; shift <= PAIRS / 2; shift++) {                 \
        real value = load_periodic(p, row, (k) + shift, n);                            \
        int tap = LEAD - 2 * shift;                                                    \
        if (tap >= 0) (couple).even += (filter)[max(tap, 0)] * value;                  \
        if (tap + 1 < TAPS) (couple).odd += (filter)[min(tap + 1, TAPS - 1)] * value;  \
    }

INLINE Couple merge_row(Level l, Filters f, Input low, int low_row, Input all, int row, int k) {
    Couple c = {ZERO, ZERO};
    MERGE_HALF(c, f.low, low, low_row, k, l.width)
    if (l.fine.width > 1) MERGE_HALF(c, f.high, all, row + l.width, k, l.width)
    return c;
}

kernel void merge_planes(Level l, Filters f, Output fine, Input all, Input coarse) {
    FOR_EACH_SAMPLE(at, l.bands) {
        Plane p = plane_at(l, at.z);
        int top = at.y * l.band_height, bottom = min(top + l.band_height, l.height);
        // Entry n holds the rows of coefficients k - n.
        Couple upper[PAIRS] = {{ZERO, ZERO}}, lower[PAIRS] = {{ZERO, ZERO}};
        for (int k = top - LEAD; k < bottom; k++) {
            UNROLL for (int n = PAIRS - 1; n > 0; n--) {
                upper[n] = upper[n - 1];
                lower[n] = lower[n - 1];
            }
            int y = wrap(k, l.height), row = p.all + y * l.all.pitch;
            int corner_row = p.in_corner ? p.coarse + y * l.coarse.pitch : row;
            upper[0] = merge_row(l, f, p.in_corner ? coarse : all, corner_row, all, row, at.x);
            row += l.height * l.all.pitch;
            if (l.fine.height > 1) lower[0] = merge_row(l, f, all, row, all, row, at.x);
            if (k < top) continue;

            UNROLL for (int parity = 0; parity < 2; parity++) {
                if (parity == l.fine.height) break;
                Couple c = {ZERO, ZERO};
                UNROLL for (int n = 0; n < PAIRS; n++) {
                    c.even += f.low[2 * n + parity] * upper[n].even + f.high[2 * n + parity] * lower[n].even;
                    c.odd += f.low[2 * n + parity] * upper[n].odd + f.high[2 * n + parity] * lower[n].odd;
                }
                int out = p.fine + wrap(2 * k + parity - LEAD, l.fine.height) * l.fine.pitch;
                store_within(fine, out, 2 * at.x, l.fine.width, l.gain * zip_first(c.even, c.odd));
                store_within(fine, out, 2 * at.x + LANES, l.fine.width, l.gain * zip_second(c.even, c.odd));
            }
        }
    }
}

// The passes along the depth run over g, the layout of half of each channel's planes.

kernel void split_depth(Grid g, Filters f, Output split, Input fine) {
    FOR_EACH_SAMPLE(at, g) {
        int k = at.z % g.depth, base = 2 * (at.z - k) * plane_stride(g) + at.y * g.pitch + at.x;
        Halves h = {ZERO, ZERO};
        UNROLL for (int tap = 0; tap < TAPS; tap++) {
            real value = load(fine, base + wrap(2 * k + tap - LEAD, 2 * g.depth) * plane_stride(g));
            h.low += f.low[tap] * value;
            h.high += f.high[tap] * value;
        }
        store(split, base + k * plane_stride(g), h.low);
        store(split, base + (g.depth + k) * plane_stride(g), h.high);
    }
}

kernel void merge_depth(Grid g, Filters f, Output fine, Input split) {
    FOR_EACH_SAMPLE(at, g) {
        int k = at.z % g.depth, base = 2 * (at.z - k) * plane_stride(g) + at.y * g.pitch + at.x;
        Couple c = {ZERO, ZERO};
        UNROLL for (int n = 0; n < PAIRS; n++) {
            int i = base + wrap(k - n, g.depth) * plane_stride(g);
            real low = load(split, i), high = load(split, i + channel_stride(g));
            c.even += f.low[2 * n] * low + f.high[2 * n] * high;
            c.odd += f.low[2 * n + 1] * low + f.high[2 * n + 1] * high;
        }
        // The levels share one scratch buffer, so its padding holds leftovers.
        store(fine, base + wrap(2 * k - LEAD, 2 * g.depth) * plane_stride(g), inside(g, at, c.even));
        store(fine, base + wrap(2 * k + 1 - LEAD, 2 * g.depth) * plane_stride(g), inside(g, at, c.odd));
    }
}
