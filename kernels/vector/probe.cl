// The triad of McCalpin's STREAM, whose speed is the limit for a pass that memory binds.
kernel void triad(Grid g, Output a, Input b, Input c, float scale) {
    FOR_EACH_SAMPLE(at, g) store(a, at.i, load(b, at.i) + scale * load(c, at.i));
}
