// Means over square blocks, and their transpose. With a side of one they crop and pad.

// The start of the row of `to` that has the cursor's channel and depth in `from`, and the given y.
INLINE int matching_row(Grid to, Grid from, Cursor at, int y) {
    return ((at.z / from.depth * to.depth + at.z % from.depth) * to.height + y) * to.pitch;
}

// Reads row[x*step/divisor] for the x of each lane, and zero from x = limit on.
INLINE real resample(Input row, int first_x, int step, int divisor, int limit) {
#if LANES == 1
    return first_x < limit ? row[first_x * step / divisor] : 0.0f;
#else
    if (first_x >= limit) return ZERO;
    if (step == divisor) return first_x + LANE_INDEX < limit ? load(row, first_x) : ZERO;
    union {
        real all;
        float lane[LANES];
    } value = {ZERO};
    int source = first_x * step / divisor, rest = first_x * step % divisor;
    for (int lane = 0; lane < LANES && first_x + lane < limit; lane++) {
        value.lane[lane] = row[source];
        if (++rest == divisor) {
            rest = 0;
            source += step;
        }
    }
    return value.all;
#endif
}

kernel void bin(Grid coarse, Grid fine, Output dst, Input src, int side, float weight) {
    FOR_EACH_SAMPLE(at, coarse) {
        Input block = src + matching_row(fine, coarse, at, at.y * side);
        real sum = ZERO;
        for (int y = 0; y < side; y++)
            for (int x = 0; x < side; x++) sum += resample(block + y * fine.pitch + x, at.x, side, 1, coarse.width);
        store(dst, at.i, weight * sum);
    }
}

kernel void unbin(Grid fine, Grid coarse, Output dst, Input src, int side, float weight) {
    FOR_EACH_SAMPLE(at, fine) {
        real value = ZERO;
        if (at.y < coarse.height * side && at.z % fine.depth < coarse.depth)
            value = resample(src + matching_row(coarse, fine, at, at.y / side), at.x, 1, side, coarse.width * side);
        store(dst, at.i, weight * value);
    }
}
