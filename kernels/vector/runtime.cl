// The kernels that every job needs, in one program so that they cost one build: zeroing, and the second stage of
// every reduction.

// Drivers' own fills are reported to hang on large buffers, to come late, and to write the wrong value.
kernel void zero(Grid g, global float *x) {
    FOR_EACH_SAMPLE(at, g) store(x, at.i, ZERO);
}

// Adds two numbers held as (rounded value, what rounding lost), by Knuth's two-sum.
INLINE float2 add_pairs(float2 a, float2 b) {
    float sum = a.x + b.x;
    float from_b = sum - a.x;
    float lost = (a.x - (sum - from_b)) + (b.x - from_b);
    return (float2)(sum, lost + (a.y + b.y));
}

INLINE float2 merge_pairs(float2 a, float2 b, bool maximum) {
    return maximum ? (float2)(fmax(a.x, b.x), 0.0f) : add_pairs(a, b);
}

// Group s merges the `count` parts of slot s in a fixed order. Bit s of maxima marks a maximum.
kernel void finish_sums(global float2 *totals, Input partials, int count, uint maxima, local float2 *scratch) {
    int slot = get_group_id(0), id = get_local_id(0), size = get_local_size(0);
    bool maximum = maxima >> slot & 1;
    float2 total = (float2)(maximum ? -INFINITY : 0.0f, 0.0f);
    for (int i = id; i < count; i += size)
        total = merge_pairs(total, (float2)(partials[slot * count + i], 0.0f), maximum);
    scratch[id] = total;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int left = size; left > 1; left = (left + 1) / 2) {
        int partner = id + (left + 1) / 2;
        if (partner < left) scratch[id] = merge_pairs(scratch[id], scratch[partner], maximum);
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    if (id == 0) totals[slot] = scratch[0];
}
