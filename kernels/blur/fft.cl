// Correlation through the spectrum: along the height, the width and the depth, and back.
//
// The real columns go first, as a right-angle convolution (Crandall and Fagin, 1994): the two halves of
// a column of 2n samples become the real and imaginary parts of n, twisted by exp(i pi p / 2n). That
// leaves exactly n frequencies, with no symmetry to unpack. The wrap-around changes sign, but the
// padding keeps it away from every output.
//
// Each pass pads its own axis as it reads and crops it as it writes, so none runs over padding. The
// last axis goes forward, is multiplied by the spectrum and comes back in one pass.
//
// The work buffer is indexed by plane, frequency along the height, and x. In the CPU shape a vector
// holds LANES of those frequencies, so one transposition serves all the later passes.
#include "padding.cl"
#include "fft_tile.cl"

// The pass between an image and the work buffer.
typedef struct {
    Transform transform;
    Padding z, y, x;
    int channels, pitch;
    // The strides of the work buffer, and where the twist starts in the table.
    int row, plane, channel, twist;
} Columns;

// A pass along lines of the work buffer. Its tiles come in batches, which share the spectrum.
typedef struct {
    Transform transform;
    Padding in, out;
    int tiles, batch, batches_per_channel;
    int element_step, tile_step, batch_step, channel_step;
    int forward, inverse, product;
} Lines;

// What a pass along lines does with the spectrum.
#define IGNORE_SPECTRUM 0
#define KEEP_SPECTRUM 1
#define CORRELATE 2
#define CONVOLVE 3

#define COMPLEX_ZERO complex_of(ZERO, ZERO)

INLINE int strip_width(Columns c) { return LANES << SHIFT(c.transform); }
INLINE int strips_over(Columns c, int width) { return (width + strip_width(c) - 1) / strip_width(c); }

#if CPU_SHAPE

INLINE void transpose(real *rows) {
    UNROLL for (int round = 1; round < LANES; round *= 2) {
        real dealt[LANES];
        UNROLLED(i, LANES / 2) {
            dealt[i] = (real)(rows[2 * i].even, rows[2 * i + 1].even);
            dealt[i + LANES / 2] = (real)(rows[2 * i].odd, rows[2 * i + 1].odd);
        }
        UNROLLED(i, LANES) rows[i] = dealt[i];
    }
}

// Copies LANES complex vectors, and exchanges lanes with elements.
INLINE void copy_transposed(global Complex *to, global const Complex *from) {
    for (int part = 0; part < 2; part++) {
        real rows[LANES];
        UNROLLED(i, LANES) rows[i] = ((global const real *)from)[2 * i + part];
        transpose(rows);
        UNROLLED(i, LANES) ((global real *)to)[2 * i + part] = rows[i];
    }
}

INLINE void write_strip(global Complex *work, TILE Complex *tile, Columns c, int left) {
    for (int p = c.transform.length; p % LANES != 0; p++) PUT(tile[p], COMPLEX_ZERO);
    for (int p = 0; p < c.transform.length; p += LANES) copy_transposed(work + p / LANES * c.row + left, tile + p);
}

INLINE void read_strip(TILE Complex *tile, global const Complex *work, Columns c, int left) {
    for (int p = 0; p < c.transform.length; p += LANES) copy_transposed(tile + p, work + p / LANES * c.row + left);
}

#else

INLINE void write_strip(global Complex *work, TILE Complex *tile, Columns c, int left) {
    FOR_EACH_ITEM(i, tile_size(c.transform)) {
        int x = left + line_of(c.transform, i);
        if (x < c.x.window) PUT(work[element_of(c.transform, i) * c.row + x], tile[i]);
    }
}

INLINE void read_strip(TILE Complex *tile, global const Complex *work, Columns c, int left) {
    FOR_EACH_ITEM(i, tile_size(c.transform)) {
        int x = left + line_of(c.transform, i);
        PUT(tile[i], x < c.x.window ? work[element_of(c.transform, i) * c.row + x] : COMPLEX_ZERO);
    }
}

#endif

INLINE real read_position(Input image, Columns c, int position, int x) {
    return spans(c.y, position) && x < c.x.window ? load(image, sample_at(c.y, position) * c.pitch + x) : ZERO;
}

INLINE Prefetch strip_prefetch(Columns c, global const float *top) { return prefetch_of(top, (c.y.window + 1) / 2, c.pitch, 2 * c.pitch); }

INLINE Prefetch line_prefetch(global const Complex *line, int n, int step) { return prefetch_of(line, n, LANES, 2 * LANES * step); }

// Planes are numbered through the channels, leaving out those beyond the window.
ROUTINE void strip_forward(Columns c, int plane, int strip, global Complex *work, Input src, Twiddles table, TILE Complex *tile) {
    int channel = plane / c.z.window, z = plane % c.z.window, left = strip * strip_width(c);
    Input image = src + (channel * c.z.samples + z) * c.y.samples * c.pitch;
    FOR_EACH_ITEM(i, tile_size(c.transform)) {
        int p = element_of(c.transform, i), x = left + line_of(c.transform, i);
        Complex halves = complex_of(read_position(image, c, p, x), read_position(image, c, p + c.transform.length, x));
        PUT(tile[i], twiddled(halves, table[c.twist + p]));
    }
    global const float *next = left + LANES < c.x.window ? image + left + LANES : image + c.y.samples * c.pitch;
    forward(tile, c.transform, c.transform.stages, table, strip_prefetch(c, next));
    write_strip(work + channel * c.channel + z * c.plane, tile, c, left);
    SYNCHRONISE(TILE_FENCE);
}

// The twist runs on over the second half, where it picks out the imaginary part.
INLINE real untwisted(TILE const Complex *line, Columns c, int position, Twiddles table) {
    if (!spans(c.y, position)) return ZERO;
    Complex value = line[(position < c.transform.length ? position : position - c.transform.length) << SHIFT(c.transform)];
    Twiddle w = table[c.twist + position];
    return value.re * w.x + value.im * w.y;
}

// Here the planes beyond the window count too, since they must be cleared.
ROUTINE void strip_inverse(Columns c, int plane, int strip, Output dst, global const Complex *work, Twiddles table, TILE Complex *tile) {
    int channel = plane / c.z.samples, z = plane % c.z.samples, left = strip * strip_width(c);
    int height = z < c.z.window && left < c.x.window ? c.y.window : 0;
    if (height > 0) read_strip(tile, work + channel * c.channel + z * c.plane, c, left);
    global float *image = dst + plane * c.y.samples * c.pitch;
    inverse(tile, c.transform, height > 0 ? c.transform.stages : 0, table, strip_prefetch(c, image + left));
    bool folded = folds(c.y);
    FOR_EACH_ITEM(i, c.y.samples << SHIFT(c.transform)) {
        int y = element_of(c.transform, i), x = left + line_of(c.transform, i);
        TILE const Complex *line = tile + line_of(c.transform, i);
        real sum = ZERO;
        if (y < height) {
            sum = untwisted(line, c, position_of(c.y, y, 0), table);
            if (folded) sum += untwisted(line, c, position_of(c.y, y, 1), table) + untwisted(line, c, position_of(c.y, y, 2), table);
        }
        if (x < c.pitch) store(image, y * c.pitch + x, x + LANE_INDEX < c.x.window ? sum : ZERO);
    }
    SYNCHRONISE(TILE_FENCE);
}

INLINE void apply_spectrum(TILE Complex *tile, global Complex *spectrum, Lines l) {
    if (l.product == KEEP_SPECTRUM) {
        FOR_EACH_ITEM(i, tile_size(l.transform)) PUT(spectrum[i], tile[i]);
    } else if (l.product == CONVOLVE) {
        FOR_EACH_ITEM(i, tile_size(l.transform)) PUT(tile[i], times(tile[i], spectrum[i]));
    } else if (l.product == CORRELATE) {
        FOR_EACH_ITEM(i, tile_size(l.transform)) PUT(tile[i], swapped(times(swapped(tile[i]), spectrum[i])));
    }
}

INLINE Complex copy_in(TILE const Complex *line, Lines l, int sample, int copy) {
    int position = position_of(l.out, sample, copy);
    return spans(l.out, position) ? line[position << SHIFT(l.transform)] : COMPLEX_ZERO;
}

ROUTINE void transform_tile(Lines l, int number, global Complex *work, global Complex *spectrum, Twiddles table, TILE Complex *tile) {
    Transform t = l.transform;
    int batch = number / l.batch, member = number % l.batch;
    work += batch / l.batches_per_channel * l.channel_step + batch % l.batches_per_channel * l.batch_step + member * l.tile_step;
    FOR_EACH_ITEM(i, tile_size(t)) {
        int p = element_of(t, i);
        PUT(tile[i], spans(l.in, p) ? work[sample_at(l.in, p) * l.element_step + line_of(t, i)] : COMPLEX_ZERO);
    }
    // Other work-items will overwrite what these have read.
    SYNCHRONISE(CLK_GLOBAL_MEM_FENCE);
    spectrum += member * tile_size(t);
    // A pass that only goes forward follows the strips of its plane, so it fetches for those of the next.
    global const Complex *next = l.product == IGNORE_SPECTRUM ? work + l.batch_step : spectrum;
    forward(tile, t, l.forward ? t.stages : 0, table, line_prefetch(next, t.length, 1));
    apply_spectrum(tile, spectrum, l);
    inverse(tile, t, l.inverse ? t.stages : 0, table, line_prefetch(work + l.tile_step, l.in.window, l.element_step));
    bool folded = folds(l.out);
    FOR_EACH_ITEM(i, l.out.window << SHIFT(t)) {
        int sample = element_of(t, i);
        TILE const Complex *line = tile + line_of(t, i);
        Complex sum = copy_in(line, l, sample, 0);
        if (folded) sum = plus(sum, plus(copy_in(line, l, sample, 1), copy_in(line, l, sample, 2)));
        PUT(work[sample * l.element_step + line_of(t, i)], sum);
    }
    SYNCHRONISE(TILE_FENCE);
}

kernel void columns_forward(Columns c, global Complex *work, Input src, TILES) {
    int strips = strips_over(c, c.x.window);
    FOR_EACH_TASK(task, c.channels * c.z.window * strips) strip_forward(c, task / strips, task % strips, work, src, table, OWN_TILE);
}

kernel void columns_inverse(Columns c, Output dst, global const Complex *work, TILES) {
    int strips = strips_over(c, c.x.samples);
    FOR_EACH_TASK(task, c.channels * c.z.samples * strips) strip_inverse(c, task / strips, task % strips, dst, work, table, OWN_TILE);
}

kernel void lines(Lines l, global Complex *work, global Complex *spectrum, TILES) {
    FOR_EACH_TASK(task, l.tiles) transform_tile(l, task, work, spectrum, table, OWN_TILE);
}

#if CPU_SHAPE

// These take a plane through both of its axes while it is in cache.

kernel void planes_forward(Columns c, Lines rows, global Complex *work, Input src, TILES) {
    TILE Complex *tile = OWN_TILE;
    FOR_EACH_TASK(plane, c.channels * c.z.window) {
        for (int strip = 0; strip < strips_over(c, c.x.window); strip++) strip_forward(c, plane, strip, work, src, table, tile);
        for (int row = 0; row < rows.batch; row++) transform_tile(rows, plane * rows.batch + row, work, 0, table, tile);
    }
}

kernel void planes_inverse(Columns c, Lines rows, Output dst, global Complex *work, TILES) {
    TILE Complex *tile = OWN_TILE;
    FOR_EACH_TASK(plane, c.channels * c.z.samples) {
        int z = plane % c.z.samples, first_row = (plane / c.z.samples * c.z.window + z) * rows.batch;
        for (int row = 0; row < rows.batch && z < c.z.window; row++) transform_tile(rows, first_row + row, work, 0, table, tile);
        for (int strip = 0; strip < strips_over(c, c.x.samples); strip++) strip_inverse(c, plane, strip, dst, work, table, tile);
    }
}

#endif

#include "fft_parts.cl"
