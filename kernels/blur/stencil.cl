// Direct correlation, in either direction and under any boundary.
#include "padding.cl"

// The taps are dense. When the stencil is factored they have a width of one, and a row of taps follows.
typedef struct {
    Axis z, y, x;
    int channels, factored, in_pitch, out_pitch;
} Stencil;

INLINE Input row_taps(Stencil s, Input taps) { return taps + s.z.taps * s.y.taps; }

#if CPU_SHAPE

// The number of vectors that are summed side by side, to hide the latency of an addition.
#define BLOCK 4

// A row that a row of the result draws on: where it starts, and which row of taps it meets.
typedef struct {
    int start, tap;
} Source;

INLINE int list_sources(Stencil s, int channel, int z, int y, global Source *sources) {
    int count = 0;
    if (z >= s.z.out.window || y >= s.y.out.window) return 0;
    for (int copy_z = 0; copy_z < COPIES; copy_z++) {
        int at_z = position_of(s.z.out, z, copy_z);
        if (!spans(s.z.out, at_z)) continue;
        for (int copy_y = 0; copy_y < COPIES; copy_y++) {
            int at_y = position_of(s.y.out, y, copy_y);
            if (!spans(s.y.out, at_y)) continue;
            for (int tap_z = 0; tap_z < s.z.taps; tap_z++) {
                if (!spans(s.z.in, at_z + tap_z - s.z.lag)) continue;
                int plane = channel * s.z.in.samples + sample_at(s.z.in, at_z + tap_z - s.z.lag);
                for (int tap_y = 0; tap_y < s.y.taps; tap_y++) {
                    if (!spans(s.y.in, at_y + tap_y - s.y.lag)) continue;
                    int row = plane * s.y.in.samples + sample_at(s.y.in, at_y + tap_y - s.y.lag);
                    sources[count].start = row * s.in_pitch;
                    sources[count++].tap = tap_z * s.y.taps + tap_y;
                }
            }
        }
    }
    return count;
}

INLINE void mix_vectors(global float *line, Input src, global const Source *sources, int count, Input taps, const int vectors) {
    real sums[BLOCK] = {ZERO, ZERO, ZERO, ZERO};
    for (int i = 0; i < count; i++) {
        Input row = src + sources[i].start;
        float tap = taps[sources[i].tap];
        UNROLLED(v, BLOCK) if (v < vectors) sums[v] += tap * load(row, v * LANES);
    }
    UNROLLED(v, BLOCK) if (v < vectors) store(line, v * LANES, sums[v]);
}

// Sets line to the weighted sum of the sources.
INLINE void mix_rows(global float *line, int pitch, Input src, global const Source *sources, int count, Input taps) {
    int x = 0;
    for (; x + BLOCK * LANES <= pitch; x += BLOCK * LANES) mix_vectors(line + x, src + x, sources, count, taps, BLOCK);
    for (; x < pitch; x += LANES) mix_vectors(line + x, src + x, sources, count, taps, 1);
}

// Fills in the margins of a line that the boundary reaches into.
INLINE void extend_line(global float *line, Padding s) {
    for (int i = s.window; i < s.samples; i++) line[i] = 0.0f;
    for (int i = s.offset + s.first; i < 0; i++) line[i] = line[sample_at(s, i - s.offset)];
    for (int i = s.window; i < s.offset + s.span; i++) line[i] = line[sample_at(s, i - s.offset)];
}

// The transpose of extend_line.
INLINE void fold_line(global float *line, Padding s) {
    for (int i = s.offset + s.first; i < 0; i++) line[sample_at(s, i - s.offset)] += line[i];
    for (int i = s.window; i < s.offset + s.span; i++) line[sample_at(s, i - s.offset)] += line[i];
}

// Correlates a line into result, or adds to it. Both are indexed by sample and have margins.
INLINE void correlate_line(global float *result, global const float *line, Axis x, Input taps, bool add) {
    line += x.in.offset - x.out.offset - x.lag;
    int end = max(x.out.window, x.out.offset + x.out.span);
    for (int i = (x.out.offset < 0 ? x.out.offset : 0) & -LANES; i < end; i += BLOCK * LANES) {
        real sums[BLOCK];
        UNROLLED(v, BLOCK) sums[v] = add ? load(result, i + v * LANES) : ZERO;
        global const float *under = line + i;
        for (int t = 0; t < x.taps; t++, under++)
            UNROLLED(v, BLOCK) sums[v] += taps[t] * load_unaligned(under, v * LANES);
        UNROLLED(v, BLOCK) store(result, i + v * LANES, sums[v]);
    }
}

// Writes a row whose first `width` samples come from line, and the rest are zero.
INLINE void write_row(global float *row, int pitch, global const float *line, int width) {
    int x = 0;
    for (; x + LANES <= width; x += LANES) store(row, x, load(line, x));
    for (; x < pitch; x += LANES) store(row, x, x + LANE_INDEX < width ? load(line, x) : ZERO);
}

// A work-item's scratch holds two lines, each with a margin at both ends, and then its list of sources.
kernel void correlate(Stencil s, Output dst, Input src, Input taps, global float *scratch, int scratch_size, int line_size, int margin) {
    global float *line = scratch + get_global_id(0) * scratch_size + margin, *result = line + line_size;
    global Source *sources = (global Source *)(result + line_size - margin);
    for (int i = -margin; i < 2 * line_size - margin; i += LANES) store(line, i, ZERO);

    FOR_EACH_TASK(row, s.channels * s.z.out.samples * s.y.out.samples) {
        int plane = row / s.y.out.samples;
        int count = list_sources(s, plane / s.z.out.samples, plane % s.z.out.samples, row % s.y.out.samples, sources);
        if (s.factored) {
            mix_rows(line, s.in_pitch, src, sources, count, taps);
            extend_line(line, s.x.in);
            correlate_line(result, line, s.x, row_taps(s, taps), false);
        } else {
            for (int i = 0; i < count; i++) {
                for (int x = 0; x < s.in_pitch; x += LANES) store(line, x, load(src + sources[i].start, x));
                extend_line(line, s.x.in);
                correlate_line(result, line, s.x, taps + sources[i].tap * s.x.taps, i > 0);
            }
        }
        fold_line(result, s.x.out);
        write_row(dst + row * s.out_pitch, s.out_pitch, result, count > 0 ? s.x.out.window : 0);
    }
}

#else

// A group computes a tile of the result, and each work-item ROWS samples of one of its columns. The
// taps are taken a chunk at a time, so that the patch under the tile always fits local memory.
#define ROWS 4

typedef struct {
    int width, height, chunk_width, chunk_height;
} Tiling;

// A tile and a chunk of taps along one axis.
typedef struct {
    // The least position of the tile's samples, and whether the others run backwards.
    int first, backwards;
    int tap, taps;
} Reach;

INLINE Reach reach_of(Padding out, int first_sample, int size, int copy) {
    bool backwards = copy > 0 && out.boundary != PERIODIC;
    Reach r = {position_of(out, backwards ? first_sample + size - 1 : first_sample, copy), backwards, 0, 0};
    return r;
}

INLINE bool reaches(Reach r, int size, Padding out) { return r.first < out.span && r.first + size > out.first; }

INLINE void load_patch(local float *patch, Stencil s, Tiling t, Reach y, Reach x, Input plane) {
    int width = t.width + x.taps - 1, height = t.height + y.taps - 1;
    FOR_EACH_ITEM(i, width * height) {
        int at_y = y.first + y.tap - s.y.lag + i / width, at_x = x.first + x.tap - s.x.lag + i % width;
        bool known = spans(s.y.in, at_y) && spans(s.x.in, at_x);
        patch[i] = known ? plane[sample_at(s.y.in, at_y) * s.in_pitch + sample_at(s.x.in, at_x)] : 0.0f;
    }
}

// Correlates the rows of the patch into `rows`, which is as wide as the tile.
INLINE void correlate_rows(local float *rows, local const float *patch, Tiling t, Reach y, Reach x, Input taps) {
    FOR_EACH_ITEM(i, t.width * (t.height + y.taps - 1)) {
        local const float *under = patch + i + i / t.width * (x.taps - 1);
        float sum = 0.0f;
        for (int tap = 0; tap < x.taps; tap++) sum += taps[x.tap + tap] * under[tap];
        rows[i] = sum;
    }
}

// Correlates down one column for ROWS neighbouring samples, which pass each value on in registers.
INLINE float4 correlate_column(local const float *column, int step, Input taps, int tap_step, int count) {
    float4 sum = 0.0f, under = (float4)(0.0f, column[0], column[step], column[2 * step]);
    for (int tap = 0; tap < count; tap++) {
        under = (float4)(under.yzw, column[(tap + ROWS - 1) * step]);
        sum += taps[tap * tap_step] * under;
    }
    return sum;
}

// What one plane of the source and its plane of taps add to this work-item's samples.
INLINE float4 correlate_plane(Stencil s, Tiling t, Reach y, Reach x, int2 item, Input plane, Input taps, int tap_z, local float *patch) {
    int column = x.backwards ? t.width - 1 - item.x : item.x, row = y.backwards ? t.height - ROWS - item.y : item.y;
    local float *rows = patch + (t.width + t.chunk_width - 1) * (t.height + t.chunk_height - 1);
    float4 sum = 0.0f;
    for (y.tap = 0; y.tap < s.y.taps; y.tap += t.chunk_height)
        for (x.tap = 0; x.tap < s.x.taps; x.tap += t.chunk_width) {
            y.taps = min(t.chunk_height, s.y.taps - y.tap);
            x.taps = min(t.chunk_width, s.x.taps - x.tap);
            barrier(CLK_LOCAL_MEM_FENCE);
            load_patch(patch, s, t, y, x, plane);
            barrier(CLK_LOCAL_MEM_FENCE);
            if (s.factored) correlate_rows(rows, patch, t, y, x, row_taps(s, taps));
            barrier(CLK_LOCAL_MEM_FENCE);
            int step = s.factored ? t.width : t.width + x.taps - 1, tap_step = s.factored ? 1 : s.x.taps;
            local const float *under = (s.factored ? rows : patch) + row * step + column;
            Input chunk = taps + (tap_z * s.y.taps + y.tap) * tap_step + (s.factored ? 0 : x.tap);
            for (int tap = 0; tap < (s.factored ? 1 : x.taps); tap++)
                sum += correlate_column(under + tap, step, chunk + tap, tap_step, y.taps);
        }
    return y.backwards ? sum.wzyx : sum;
}

// The group has t.width * t.height / ROWS work-items. Copies of the tile beyond the window add
// nothing where the padding does not span them, since the input is zero under all their taps.
kernel void correlate(Stencil s, Output dst, Input src, Input taps, Tiling t, local float *patch) {
    int across = (s.x.out.samples + t.width - 1) / t.width, down = (s.y.out.samples + t.height - 1) / t.height;
    int tile = get_group_id(0), plane = tile / across / down, z = plane % s.z.out.samples;
    int left = tile % across * t.width, top = tile / across % down * t.height;
    int2 item = (int2)((int)get_local_id(0) % t.width, (int)get_local_id(0) / t.width * ROWS);
    int copies_z = folds(s.z.out) ? COPIES : 1, copies_y = folds(s.y.out) ? COPIES : 1, copies_x = folds(s.x.out) ? COPIES : 1;

    float4 sum = 0.0f;
    for (int copy = 0; copy < copies_z * copies_y * copies_x; copy++) {
        int at_z = position_of(s.z.out, z, copy % copies_z);
        Reach y = reach_of(s.y.out, top, t.height, copy / copies_z % copies_y);
        Reach x = reach_of(s.x.out, left, t.width, copy / copies_z / copies_y);
        bool wanted = z < s.z.out.window && spans(s.z.out, at_z) && reaches(y, t.height, s.y.out) && reaches(x, t.width, s.x.out);
        int end = wanted ? min(s.z.taps, s.z.in.span + s.z.lag - at_z) : 0;
        for (int tap = max(0, s.z.in.first + s.z.lag - at_z); tap < end; tap++) {
            int source = plane / s.z.out.samples * s.z.in.samples + sample_at(s.z.in, at_z + tap - s.z.lag);
            sum += correlate_plane(s, t, y, x, item, src + source * s.y.in.samples * s.in_pitch, taps, tap, patch);
        }
    }

    int x = left + item.x;
    for (int y = top + item.y; y < min(top + item.y + ROWS, s.y.out.samples) && x < s.x.out.samples; y++, sum = sum.yzwx)
        dst[(plane * s.y.out.samples + y) * s.out_pitch + x] = x < s.x.out.window && y < s.y.out.window ? sum.x : 0.0f;
}

// A stencil that has only a depth needs no patch. A work-item marches along it for RUN samples of the result, which pass
// each value on in registers. `runs` is the grid of the result with a plane for each run.
#define RUN 16

INLINE float16 add_run(float16 sum, Axis z, int first, Input line, int stride, Input taps) {
    float16 under = 0.0f;
    for (int tap = 1 - RUN; tap < z.taps; tap++) {
        int position = first + tap + RUN - 1 - z.lag;
        under = (float16)(under.s1234, under.s5678, under.s9abc, under.sdef, spans(z.in, position) ? line[sample_at(z.in, position) * stride] : 0.0f);
        if (tap >= 0) sum += taps[tap] * under;
    }
    return sum;
}

kernel void correlate_depth(Grid runs, Axis z, Output dst, Input src, Input taps) {
    int stride = plane_stride(runs);
    FOR_EACH_SAMPLE(at, runs) {
        int channel = at.z / runs.depth, front = at.z % runs.depth * RUN, pixel = at.y * runs.pitch + at.x;
        float16 sum = 0.0f;
        for (int copy = 0; copy < (folds(z.out) ? COPIES : 1); copy++) {
            Reach r = reach_of(z.out, front, RUN, copy);
            if (!reaches(r, RUN, z.out)) continue;
            if (r.backwards) sum = sum.sfedcba9876543210;
            sum = add_run(sum, z, r.first, src + channel * z.in.samples * stride + pixel, stride, taps);
            if (r.backwards) sum = sum.sfedcba9876543210;
        }
        for (int plane = front; plane < min(front + RUN, z.out.samples); plane++, sum = sum.s123456789abcdef0)
            store(dst, (channel * z.out.samples + plane) * stride + pixel, plane < z.out.window ? sum.s0 : 0.0f);
    }
}

#endif
