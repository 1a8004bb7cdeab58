// The CPU shape of the passes over height and width. For each row of the corner, a work-item filters
// along the height into lines of its own, which stay in cache, and then along those lines. Their ends are
// continued periodically, so no loop has to look for a border.

// A work-item has two lines, each of a pitch of the level and LINE_MARGIN samples on both sides. Merging
// cuts each line in two.
#define LINE_MARGIN (8 * LANES)

typedef global float *Line;

INLINE int line_size(Level l) { return l.fine.pitch + 2 * LINE_MARGIN; }
INLINE Line own_line(Level l, Line lines, int n) { return lines + (2 * (int)get_global_id(0) + n) * line_size(l); }

INLINE void continue_ends(Line line, int n) {
    for (int i = 1, before = n - 1, after = 0; i <= PAIRS; i++) {
        line[-i] = line[before--];
        line[n - 1 + i] = line[after++];
    }
}

// Stores from x on, leaving alone what lies past the row's n samples.
INLINE void store_within(Line row, int x, int n, real value) {
    if (x + LANES <= n) {
        store_unaligned(row, x, value);
        return;
    }
    float lanes[LANES];
    PASTE(vstore, LANES)(value, 0, lanes);
#pragma nounroll
    for (int lane = 0; lane < n - x; lane++) row[x + lane] = lanes[lane];
}

// Interleaves the first halves of even and odd.
INLINE real zip(real even, real odd) {
    real zipped;
    zipped.even = even.lo;
    zipped.odd = odd.lo;
    return zipped;
}

INLINE real swap_halves(real v) { return (real)(v.hi, v.lo); }

INLINE void split_line(Level l, Filters f, Line left, Line right, Line line) {
    continue_ends(line, l.fine.width);
    for (int k = 0; k < l.width; k += LANES) {
        real window[TAPS];
        UNROLL for (int tap = 0; tap < TAPS; tap += 2) {
            real a = load_unaligned(line, 2 * k + tap - LEAD), b = load_unaligned(line, 2 * k + tap - LEAD + LANES);
            window[tap] = (real)(a.even, b.even);
            window[tap + 1] = (real)(a.odd, b.odd);
        }
        Halves h = split(f, window);
        store_within(left, k, l.width, l.gain * h.low);
        store_within(right, k, l.fine.width - l.width, l.gain * h.high);
    }
}

kernel void split_planes(Level l, Filters f, Line all, Line coarse, Input fine, Line lines) {
    Line low = own_line(l, lines, 0) + LINE_MARGIN, high = own_line(l, lines, 1) + LINE_MARGIN;
    FOR_EACH_TASK(row, l.fine.channels * l.fine.depth * l.height) {
        Plane p = plane_at(l, row / l.height);
        int k = row % l.height, starts[TAPS];
        UNROLLED(tap, TAPS)
            starts[tap] = p.fine + wrap(2 * k + tap - LEAD, l.fine.height) * l.fine.pitch;
        for (int x = 0; x < l.fine.pitch; x += LANES) {
            real window[TAPS];
            UNROLLED(tap, TAPS) window[tap] = load(fine + starts[tap], x);
            Halves h = split(f, window);
            store(low, x, h.low);
            store(high, x, h.high);
        }
        Line upper = all + p.all + k * l.all.pitch, lower = upper + l.height * l.all.pitch;
        split_line(l, f, (p.is_coarse ? coarse : all) + p.corner + k * p.corner_pitch, upper + l.width, low);
        if (l.fine.height > 1) split_line(l, f, lower, lower + l.width, high);
    }
}

// Merges one half of the width along the height, into that half of the lines for rows 2k - LEAD and the next.
INLINE void merge_columns(Level l, Filters f, Line first, Line second, int k, Input upper, int upper_pitch, Input lower) {
    int rows[PAIRS];
    UNROLLED(n, PAIRS) rows[n] = wrap(k - n, l.height);
    for (int x = 0; x < l.width; x += LANES) {
        Halves entries[PAIRS];
        UNROLLED(n, PAIRS) {
            entries[n].low = load_unaligned(upper + rows[n] * upper_pitch, x);
            entries[n].high = l.fine.height > 1 ? load_unaligned(lower + rows[n] * l.all.pitch, x) : ZERO;
        }
        store(first, x, merged(f, entries, 0));
        store(second, x, merged(f, entries, 1));
    }
    continue_ends(first, l.width);
    continue_ends(second, l.width);
}

INLINE void merge_line(Level l, Filters f, Line row, Line left, Line right) {
    for (int k = 0; k < l.width; k += LANES) {
        Halves entries[SPAN];
        UNROLLED(n, SPAN) {
            entries[n].low = load_unaligned(left, k + REACH - n);
            entries[n].high = l.fine.width > 1 ? load_unaligned(right, k + REACH - n) : ZERO;
        }
        real even = l.gain * merged_even(f, entries), odd = l.gain * merged_odd(f, entries);
        store_within(row, 2 * k, l.fine.width, zip(even, odd));
        store_within(row, 2 * k + LANES, l.fine.width, zip(swap_halves(even), swap_halves(odd)));
    }
}

kernel void merge_planes(Level l, Filters f, Line fine, Input all, Input coarse, Line lines) {
    Line first = own_line(l, lines, 0) + LANES, second = own_line(l, lines, 1) + LANES;
    int right = line_size(l) / (2 * LANES) * LANES;
    FOR_EACH_TASK(row, l.fine.channels * l.fine.depth * l.height) {
        Plane p = plane_at(l, row / l.height);
        int k = row % l.height, lower = p.all + l.height * l.all.pitch;
        merge_columns(l, f, first, second, k, (p.is_coarse ? coarse : all) + p.corner, p.corner_pitch, all + lower);
        if (l.fine.width > 1)
            merge_columns(l, f, first + right, second + right, k, all + p.all + l.width, l.all.pitch, all + lower + l.width);
        for (int parity = 0; parity < min(2, l.fine.height); parity++) {
            Line line = parity == 0 ? first : second;
            merge_line(l, f, fine + p.fine + wrap(2 * k - LEAD + parity, l.fine.height) * l.fine.pitch, line, line + right);
        }
    }
}
