// The kernels that every job needs, in one program so that they cost one build.
#include "sums.cl"

// Drivers' own fills are reported to hang on large buffers, to come late, and to write the wrong value.
kernel void zero(global float *x, int count) {
    Grid g = {1, 1, 1, count, count};
    FOR_EACH_SAMPLE(at, g) store(x, at.i, ZERO);
}
