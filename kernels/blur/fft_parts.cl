// Columns and rows that are too long for local memory, in the GPU shape.
//
// One step of decimation in frequency cuts a transform into a few parts that fit. That step has no pass of its own: it
// is summed up, along both axes at once, as the image is read and as it is written. So the rows need no padding, and
// stay in place. Only the way back along the height takes one pass more than for a short column.
#if LOCAL_TILE

// An axis of `count` parts of `length` elements. Part k sums position p with the twiddle at twiddles + k * count * length + p
// of the table; along the height that includes the twist.
typedef struct {
    int count, length, twiddles;
} Cut;

typedef struct {
    Cut y, x;
    // How far apart the parts of a row lie.
    int stride;
} Parts;

INLINE Twiddle twiddle_of(Cut cut, int part, int position, Twiddles table) {
    return table[cut.twiddles + part * cut.count * cut.length + position];
}

INLINE Complex untwiddled(Complex a, Twiddle w) { return twiddled(a, (Twiddle)(w.x, -w.y)); }

INLINE Complex part_of_image(Columns c, Parts parts, int2 part, int2 element, Input image, Twiddles table) {
    int half_height = parts.y.count * parts.y.length;
    Complex sum = COMPLEX_ZERO;
    for (int position = element.x; position < c.x.span; position += parts.x.length) {
        if (!spans(c.x, position)) continue;
        int x = sample_at(c.x, position);
        Complex column = COMPLEX_ZERO;
        for (int p = element.y; p < half_height; p += parts.y.length) {
            Complex halves = complex_of(read_position(image, c, p, x), read_position(image, c, p + half_height, x));
            column = plus(column, twiddled(halves, twiddle_of(parts.y, part.y, p, table)));
        }
        sum = plus(sum, twiddled(column, twiddle_of(parts.x, part.x, position, table)));
    }
    return sum;
}

// Groups that read the same samples are neighbours, so that most of them find these in the cache.
kernel void parts_forward(Columns c, Parts parts, global Complex *work, Input src, TILES) {
    local Complex *tile = OWN_TILE;
    Transform t = c.transform;
    int strips = strips_over(c, parts.x.length), siblings = parts.y.count * parts.x.count, task = get_group_id(0);
    int2 part = (int2)(task % parts.x.count, task % siblings / parts.x.count);
    int plane = task / siblings / strips, left = task / siblings % strips * strip_width(c);
    int channel = plane / c.z.window, z = plane % c.z.window;
    Input image = src + (channel * c.z.samples + z) * c.y.samples * c.pitch;
    FOR_EACH_ITEM(i, tile_size(t)) {
        int2 element = (int2)(left + line_of(t, i), element_of(t, i));
        PUT(tile[i], element.x < parts.x.length ? part_of_image(c, parts, part, element, image, table) : COMPLEX_ZERO);
    }
    forward(tile, t, t.stages, table, strip_prefetch(c, image));
    work += channel * c.channel + z * c.plane + part.y * t.length * c.row + part.x * parts.stride + left;
    FOR_EACH_ITEM(i, tile_size(t)) PUT(work[element_of(t, i) * c.row + line_of(t, i)], tile[i]);
}

// Copies one element of every part into a work-item's own column of local memory.
INLINE void fetch_parts(local Complex *own, Columns c, Parts parts, global const Complex *element) {
    for (int y = 0; y < parts.y.count; y++)
        for (int x = 0; x < parts.x.count; x++, own += get_local_size(0)) PUT(*own, element[y * parts.y.length * c.row + x * parts.stride]);
}

INLINE float join_parts(local const Complex *own, Parts parts, int2 position, Twiddles table) {
    int half_height = parts.y.count * parts.y.length;
    bool lower_half = position.y >= half_height;
    Complex sum = COMPLEX_ZERO;
    for (int y = 0; y < parts.y.count; y++) {
        Complex row = COMPLEX_ZERO;
        for (int x = 0; x < parts.x.count; x++, own += get_local_size(0))
            row = plus(row, untwiddled(*own, twiddle_of(parts.x, x, position.x, table)));
        sum = plus(sum, untwiddled(row, twiddle_of(parts.y, y, position.y - (lower_half ? half_height : 0), table)));
    }
    return lower_half ? sum.im : sum.re;
}

// A work-item writes the samples that lie whole parts apart, since each copy of them draws on the same elements.
// `elements` is the grid of one part of every plane of dst.
kernel void parts_join(Grid elements, Columns c, Parts parts, Output dst, global const Complex *work, Twiddles table, local Complex *fetched) {
    local Complex *own = fetched + get_local_id(0);
    int copies_y = folds(c.y) ? COPIES : 1, copies_x = folds(c.x) ? COPIES : 1;
    FOR_EACH_SAMPLE(at, elements) {
        int z = at.z % c.z.samples, plane = at.z / c.z.samples * c.channel + z * c.plane;
        for (int copy = 0; copy < copies_y * copies_x; copy++) {
            bool known = false;
            for (int y = at.y; y < c.y.samples; y += parts.y.length)
                for (int x = at.x; x < c.x.samples; x += parts.x.length) {
                    int2 position = (int2)(position_of(c.x, x, copy % copies_x), position_of(c.y, y, copy / copies_x));
                    int i = (at.z * c.y.samples + y) * c.pitch + x;
                    if (z < c.z.window && y < c.y.window && x < c.x.window && spans(c.y, position.y) && spans(c.x, position.x)) {
                        if (!known) fetch_parts(own, c, parts, work + plane + position.y % parts.y.length * c.row + position.x % parts.x.length);
                        known = true;
                        store(dst, i, (copy > 0 ? load(dst, i) : 0.0f) + join_parts(own, parts, position, table));
                    } else if (copy == 0) {
                        store(dst, i, 0.0f);
                    }
                }
        }
    }
}

#endif
