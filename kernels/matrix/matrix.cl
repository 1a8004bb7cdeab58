// Products with a dense matrix, kept by columns: the grid's rows are the matrix's columns.
//
// A long sum is cut into parts, which add_parts joins in a fixed order with compensation, so the error
// does not grow with the matrix and every run gives the same bits.

// Columns taken together: they share the loads of the vector, and keep several streams in flight.
#define BUNDLE 8

#if CPU_SHAPE
// A work-item adds the columns of one slab, over one segment of the rows, into that slab's part.
kernel void combine_columns(Grid a, Output parts, Input entries, Input x, int slab_size, int segment_size) {
    int segments = (a.pitch + segment_size - 1) / segment_size;
    int slab = get_global_id(0) / segments, top = get_global_id(0) % segments * segment_size;
    int bottom = min(top + segment_size, a.pitch), end = min((slab + 1) * slab_size, a.height);
    int part = slab * a.pitch;
    for (int i = top; i < bottom; i += LANES) store(parts, part + i, ZERO);

    for (int j = slab * slab_size; j < end;) {
        int column[BUNDLE], count = 0;
        float weight[BUNDLE];
        for (; j < end && count < BUNDLE; j++) {
            column[count] = j * a.pitch;
            weight[count] = x[j];
            count += x[j] != 0.0f;
        }
        if (count == 0) return;
        for (; count < BUNDLE; count++) {
            column[count] = column[0];
            weight[count] = 0.0f;
        }
        for (int i = top; i < bottom; i += LANES) {
            real sum = ZERO;
            UNROLLED(n, BUNDLE) sum += weight[n] * load(entries, column[n] + i);
            store(parts, part + i, load(parts, part + i) + sum);
        }
    }
}

// So many samples are added plainly between the steps of a compensated sum.
#define RUN (8 * LANES)

// dot_columns, then combine_columns with those products less `less` as the weights, for one slab. Each
// bundle is still in cache for its second use.
kernel void round_trip(Grid a, Output parts, Output products, Input entries, Input y, Input less, int slab_size,
                       int backwards) {
    int slab = backwards ? get_global_size(0) - 1 - get_global_id(0) : get_global_id(0);
    int end = min((slab + 1) * slab_size, a.height);
    global float *part = parts + slab * a.pitch;
    for (int i = 0; i < a.pitch; i += LANES) store(part, i, ZERO);
    for (int j = slab * slab_size; j < end; j += BUNDLE) {
        global const float *column[BUNDLE];
        UNROLLED(n, BUNDLE) column[n] = entries + min(j + n, end - 1) * a.pitch;
        Sum sums[BUNDLE] = {EMPTY_SUM};
        for (long first = 0; first < a.pitch; first += RUN) {
            real runs[BUNDLE] = {ZERO};
            for (long i = first; i < min(first + RUN, (long)a.pitch); i += LANES)
                UNROLLED(n, BUNDLE) runs[n] += load(y, i) * load(column[n], i);
            UNROLLED(n, BUNDLE) add(&sums[n], runs[n]);
        }
        float weight[BUNDLE] = {0.0f};
        UNROLLED(n, BUNDLE) if (j + n < end) {
            products[j + n] = merge_group(0, sums[n].value, false);
            weight[n] = products[j + n] - (less ? less[j + n] : 0.0f);
        }
        for (long i = 0; i < a.pitch; i += LANES) {
            real sum = ZERO;
            UNROLLED(n, BUNDLE) sum += weight[n] * load(column[n], i);
            store(part, i, load(part, i) + sum);
        }
    }
}
#else
// A work-item adds up one row of one slab. Its neighbours skip the same columns.
kernel void combine_columns(Grid of_parts, Grid a, Output parts, Input entries, Input x, int slab_size) {
    FOR_EACH_SAMPLE(at, of_parts) {
        Sum sum = EMPTY_SUM;
        for (int j = at.y * slab_size; j < min((at.y + 1) * slab_size, a.height); j++)
            if (x[j] != 0.0f) add(&sum, x[j] * entries[j * a.pitch + at.x]);
        parts[at.i] = sum.value;
    }
}
#endif

// A group multiplies a bundle of columns by y, over one segment of the rows.
kernel void dot_columns(Grid a, Output parts, int part_pitch, Input entries, Input y, int segment_size,
                        local float *scratch) {
    int segments = (a.pitch + segment_size - 1) / segment_size;
    int first_column = get_group_id(0) / segments * BUNDLE, segment = get_group_id(0) % segments;
    int bottom = min((segment + 1) * segment_size, a.pitch), stride = get_local_size(0) * LANES;
    Sum sums[BUNDLE] = {EMPTY_SUM};
    for (int i = segment * segment_size + get_local_id(0) * LANES; i < bottom; i += stride) {
        real factor = load(y, i);
        UNROLLED(n, BUNDLE) add(&sums[n], factor * load(entries, min(first_column + n, a.height - 1) * a.pitch + i));
    }
    UNROLLED(n, BUNDLE) {
        float product = merge_group(scratch, sums[n].value, false);
        if (get_local_id(0) == 0 && first_column + n < a.height) parts[segment * part_pitch + first_column + n] = product;
    }
}

kernel void add_parts(Grid g, Output total, Input parts, int count) {
    FOR_EACH_SAMPLE(at, g) {
        Sum sum = EMPTY_SUM;
        for (int part = 0; part < count; part++) add(&sum, load(parts, part * g.pitch + at.i));
        store(total, at.i, inside(g, at, sum.value));
    }
}
