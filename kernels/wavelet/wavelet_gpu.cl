// The GPU shape of the passes over height and width. A work-item walks down a band of the corner's rows
// in one column: it filters each row along the width, and keeps the last few in registers for the filter
// along the height. The first LEAD iterations only fill those registers.
//
// The grid of bands has a sample for each work-item, in every plane of the level.

// Taking two rows at once would need the registers of two.
#define ROLLED _Pragma("nounroll")

INLINE int following(int i, int n) { return i + 1 < n ? i + 1 : 0; }

INLINE Halves split_row(Filters f, Input fine, int row, int x, int width) {
    float window[TAPS];
    UNROLL for (int tap = 0; tap < TAPS; tap++, x = following(x, width)) window[tap] = load(fine, row + x);
    return split(f, window);
}

kernel void split_planes(Grid bands, Level l, Filters f, Output all, Output coarse, Input fine, int band_height) {
    FOR_EACH_SAMPLE(at, bands) {
        Plane p = plane_at(l, at.z);
        int top = at.y * band_height, bottom = min(top + band_height, l.height);
        int left_edge = wrap(2 * at.x - LEAD, l.fine.width), y = wrap(2 * top - LEAD, l.fine.height);
        float lows[TAPS] = {0.0f}, highs[TAPS] = {0.0f};
        for (int k = top - LEAD; k < bottom; k++) {
            ROLLED for (int n = 0; n < 2; n++, y = following(y, l.fine.height)) {
                UNROLLED(tap, TAPS - 1) {
                    lows[tap] = lows[tap + 1];
                    highs[tap] = highs[tap + 1];
                }
                Halves h = split_row(f, fine, p.fine + y * l.fine.pitch, left_edge, l.fine.width);
                lows[TAPS - 1] = l.gain * h.low;
                highs[TAPS - 1] = l.gain * h.high;
            }
            if (k < top) continue;

            Halves left = split(f, lows), right = split(f, highs);
            int upper = p.all + k * l.all.pitch + at.x, lower = upper + l.height * l.all.pitch;
            (p.is_coarse ? coarse : all)[p.corner + k * p.corner_pitch + at.x] = left.low;
            if (l.fine.width > 1) store(all, upper + l.width, right.low);
            if (l.fine.height > 1) store(all, lower, left.high);
            if (l.fine.width > 1 && l.fine.height > 1) store(all, lower + l.width, right.high);
        }
    }
}

// Returns samples 2k and 2k + 1 of a row whose halves start at left and right.
INLINE float2 merge_row(Level l, Filters f, global const float *lefts, int left, Input all, int right, int k) {
    Halves entries[SPAN];
    UNROLLED(n, SPAN) {
        int x = wrap(k + REACH - n, l.width);
        entries[n].low = load(lefts, left + x);
        entries[n].high = l.fine.width > 1 ? load(all, right + x) : 0.0f;
    }
    return l.gain * (float2)(merged_even(f, entries), merged_odd(f, entries));
}

kernel void merge_planes(Grid bands, Level l, Filters f, Output fine, Input all, Input coarse, int band_height) {
    FOR_EACH_SAMPLE(at, bands) {
        Plane p = plane_at(l, at.z);
        int top = at.y * band_height, bottom = min(top + band_height, l.height);
        Halves even[PAIRS] = {{0.0f, 0.0f}}, odd[PAIRS] = {{0.0f, 0.0f}};
        for (int k = top - LEAD; k < bottom; k++) {
            UNROLL for (int n = PAIRS - 1; n > 0; n--) {
                even[n] = even[n - 1];
                odd[n] = odd[n - 1];
            }
            int y = wrap(k, l.height), upper = p.all + y * l.all.pitch, lower = upper + l.height * l.all.pitch;
            float2 low = 0.0f, high = 0.0f;
            ROLLED for (int is_low = l.fine.height == 1; is_low < 2; is_low++) {
                high = low;
                low = merge_row(l, f, is_low && p.is_coarse ? coarse : all, is_low ? p.corner + y * p.corner_pitch : lower,
                                all, (is_low ? upper : lower) + l.width, at.x);
            }
            even[0] = (Halves){low.x, high.x};
            odd[0] = (Halves){low.y, high.y};
            if (k < top) continue;

            UNROLLED(parity, 2) {
                int i = p.fine + wrap(2 * k - LEAD + parity, l.fine.height) * l.fine.pitch + 2 * at.x;
                if (parity < l.fine.height) fine[i] = merged(f, even, parity);
                if (parity < l.fine.height && l.fine.width > 1) fine[i + 1] = merged(f, odd, parity);
            }
        }
    }
}
