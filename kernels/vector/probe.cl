// Kernels that measure a device.

// The triad of McCalpin's STREAM, whose speed is the limit for a pass that memory binds.
kernel void triad(Grid g, Output a, Input b, Input c, float scale) {
    FOR_EACH_SAMPLE(at, g) store(a, at.i, load(b, at.i) + scale * load(c, at.i));
}

// The sum of the samples, and the largest magnitude.
kernel void summarise(Grid g, Input x, SUMS) {
    Sum total = EMPTY_SUM;
    real largest = ZERO;
    FOR_EACH_SAMPLE(at, g) {
        real value = load(x, at.i);
        add(&total, value);
        largest = larger(magnitude(value), largest);
    }
    EMIT_SUM(0, total);
    EMIT_MAX(1, largest);
}
