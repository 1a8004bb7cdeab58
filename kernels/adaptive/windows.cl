// The quadratic form of compute.WindowPenalty, and the mixing of planes that extends it to colour and depth.
//
// The transform of a window is separable, and neighbouring windows share its first half. So a work-item takes
// one horizontal frequency of a column of windows and marches down a strip of rows, with the eight rows of the
// current window in registers. It leaves a band, and a second pass applies the horizontal transpose to the eight bands.
// The weights are computed from the pilot as they are needed, since there would be 64 of them for each sample.
#include "cosine.cl"

// A band's rows begin with this many zeros, which stand for the windows left of the image.
#define BAND_MARGIN 16

// Some of the strips into which each plane is cut. Each has `rows` rows, but for a plane's last.
typedef struct {
    int first, count, rows, per_plane, band_pitch;
} Strips;

typedef struct {
    float scale, floor;
    int depth, free_means;
} WindowPenalty;

// The weight that a window gains or loses at some distance from an end, for a scalar or a vector.
#define NEAR_END(type, distance, side) ((distance) == 0 ? (type)(0.5f * ((side)-1)) : (distance) < (side) ? (type)-0.5f : (type)0.0f)
#define MULTIPLICITY(type, position, side, length) \
    (1.0f + NEAR_END(type, position, side) + NEAR_END(type, (length) - (side) - (position), side))

INLINE real along_width(Input image, int i, constant float *taps) {
    real sum = ZERO;
    UNROLLED(j, SIDE) sum += taps[j] * load_unaligned(image, i + j);
    return sum;
}

INLINE void march(Grid g, Output bands, Strips s, int strip, int frequency, int x, Input image, Input pilot, Input variance,
                  Input spectrum, WindowPenalty p) {
    int plane = (s.first + strip) / s.per_plane, top = (s.first + strip) % s.per_plane * s.rows;
    int bottom = min(top + s.rows, g.height), z = plane % g.depth, column = plane * plane_stride(g) + x;
    int out = ((strip * s.rows - top) * SIDE + frequency) * s.band_pitch + BAND_MARGIN + x;
    constant float *taps = cosines + SIDE * frequency;

    mask place = x + LANE_INDEX;
    real scale = p.scale * MULTIPLICITY(float, z, p.depth, g.depth) * MULTIPLICITY(real, place, SIDE, g.width);
    float power[SIDE];
    UNROLLED(k, SIDE) power[k] = spectrum[SIDE * k + frequency];
    float mean_gain = frequency == 0 && p.free_means ? 0.0f : power[0];

    real rows[SIDE], pilot_rows[SIDE], sums[SIDE];
    UNROLLED(k, SIDE) rows[k] = pilot_rows[k] = sums[k] = ZERO;
    // Step y reads the last row of the window at y, and finishes row y.
    int first_window = max(top - (SIDE - 1), 0), last_window = z + p.depth <= g.depth ? g.height - SIDE : -SIDE;
    for (int y = first_window - (SIDE - 1); y < bottom; y++) {
        UNROLLED(k, SIDE - 1) rows[k] = rows[k + 1], pilot_rows[k] = pilot_rows[k + 1], sums[k] = sums[k + 1];
        sums[SIDE - 1] = ZERO;
        int i = column + (y + SIDE - 1) * g.pitch;
        if (y <= last_window) {
            rows[SIDE - 1] = along_width(image, i, taps);
            AFTER(i, rows[SIDE - 1]);
            pilot_rows[SIDE - 1] = along_width(pilot, i, taps);
        }
        if (y >= first_window && y <= last_window) {
            real least = (real)p.floor, weight = scale * MULTIPLICITY(float, y, SIDE, g.height), c[SIDE], guide[SIDE];
            if (variance) least *= load_unaligned(variance, i - (SIDE / 2 - 1) * g.pitch + SIDE / 2);
            UNROLLED(k, SIDE) c[k] = rows[k], guide[k] = pilot_rows[k];
            TO_COSINES(real, c)
            TO_COSINES(real, guide)
            UNROLLED(k, SIDE) c[k] *= (k == 0 ? mean_gain : power[k]) / (guide[k] * guide[k] + power[k] * least);
            FROM_COSINES(real, c)
            UNROLLED(k, SIDE) sums[k] += weight * c[k];
        }
        if (y >= top) store(bands, out + y * SIDE * s.band_pitch, place <= g.width - SIDE ? sums[0] : ZERO);
    }
}

// A group takes one frequency of a block of columns in the GPU shape, and every frequency in the CPU shape.
kernel void window_bands(Grid g, Output bands, Strips s, int blocks, Input image, Input pilot, Input variance,
                         Input spectrum, WindowPenalty p) {
    const int frequencies = CPU_SHAPE ? SIDE : 1;
    int job = get_group_id(0), lowest = job % (SIDE / frequencies);
    job /= SIDE / frequencies;
    int width = (g.width - SIDE + blocks * LANES) / (blocks * LANES) * LANES, left = job % blocks * width;
    int right = min(left + width, g.width - SIDE + 1);
    for (int x = left + get_local_id(0) * LANES; x < right; x += get_local_size(0) * LANES)
        for (int frequency = lowest; frequency < lowest + frequencies; frequency++)
            march(g, bands, s, job / blocks, frequency, x, image, pilot, variance, spectrum, p);
}

// The grid `of_strips` has a plane for each strip.
kernel void window_merge(Grid of_strips, Grid g, Output image, Strips s, Input bands) {
    FOR_EACH_SAMPLE(at, of_strips) {
        int strip = s.first + at.z, y = strip % s.per_plane * s.rows + at.y;
        if (y >= g.height) continue;
        int i = (at.z * s.rows + at.y) * SIDE * s.band_pitch + BAND_MARGIN + at.x;
        real sum = ZERO;
        UNROLLED(k, SIDE) {
            real band = ZERO;
            UNROLLED(j, SIDE) band += cosines[SIDE * k + j] * load_unaligned(bands, i + k * s.band_pitch - j);
            sum += band;
            AFTER(i, sum);
        }
        store(image, (strip / s.per_plane * g.height + y) * g.pitch + at.x, sum);
    }
}

typedef struct {
    int count;
    float at[4];
} Taps;

kernel void mix_planes(Grid g, global float *dst, Input src, Input matrix, Taps taps, int transposed, int add) {
    FOR_EACH_SAMPLE(at, g) {
        int c = at.z / g.depth, z = at.z - c * g.depth, step = transposed ? -plane_stride(g) : plane_stride(g);
        real sum = add ? load(dst, at.i) : ZERO;
        for (int other = 0; other < g.channels; other++) {
            float factor = matrix[transposed ? other * g.channels + c : c * g.channels + other];
            UNROLLED(d, 4) {
                int mixed = transposed ? z - d : z;
                if (d < taps.count && mixed >= 0 && mixed + taps.count <= g.depth)
                    sum += factor * taps.at[d] * load(src, at.i + (other - c) * channel_stride(g) + d * step);
            }
        }
        store(dst, at.i, sum);
    }
}
