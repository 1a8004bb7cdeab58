// Steps of the TV dual in the CPU shape. A work-item owns a band of rows, through all planes.
#if CPU_SHAPE

// A step makes two short loops over a row, which a core overlaps far better than one long one: the
// first leaves the image of the extrapolated field in working space, and the second steps from it.
typedef struct {
    Field from;
    global float *next, *average, *image;
    DualStep dual;
} Sweep;

INLINE void image_row(const Prox *prox, const Sweep *sweep, int y, int z) {
    for (int x = 0; x < prox->g.pitch; x += LANES) {
        Cursor at = site(prox->g, x, y, z);
        Pixel u = primal_at(prox, sweep->from, at);
        EACH_CHANNEL(c) store(sweep->image, c * channel_stride(prox->g) + at.i, inside(prox->g, at, u.at[c]));
    }
}

INLINE void step_row(const Prox *prox, const Sweep *sweep, int y, int z) {
    for (int x = 0; x < prox->g.pitch; x += LANES) {
        Cursor at = site(prox->g, x, y, z);
        Stencil u;
        EACH_CHANNEL(c) {
            u.here.at[c] = sample_at(prox->g, sweep->image, at, c);
            EACH_AXIS(axis) u.far[axis].at[c] = sample_at(prox->g, sweep->image, ahead(prox->g, at, axis), c);
        }
        Components p = dual_step_at(prox, sweep->from, &u, at, sweep->dual.tau);
        store_step(prox->g, at, sweep->next, &p, sweep->average, &u.here, sweep->dual.averaging);
    }
}

// Steps the rows [top, bottom) of a plane. Planes come in order, so the image of this one is already
// there; in two dimensions so is that of the top row, unless it is the first. The row below a band
// is written by both bands, with the same numbers.
INLINE void step_rows(const Prox *prox, const Sweep *sweep, int top, int bottom, int z, bool first) {
    int last = min(bottom, prox->g.height - 1), end_plane = min(z + 2, prox->g.depth);
    for (int plane = z == 0 ? 0 : z + 1; plane < end_plane; plane++)
        for (int y = AXES == 3 || first ? top : top + 1; y <= last; y++) image_row(prox, sweep, y, plane);
    for (int y = top; y < bottom; y++) step_row(prox, sweep, y, z);
}

#define MOST_STEPS 16

typedef struct {
    int count;
    DualStep steps[MOST_STEPS];
} Batch;

// Several steps while the rows are in cache, with the same result as one after the other: time skewing
// with trapezoids.
//
// A step at a row needs the step before at the rows and planes around it. So step j trails step j-1
// by one row and one plane, and at a border between bands it stays j rows away. A second launch, with
// `seams` set, fills the wedges that this leaves. No step overwrites what a later one still needs,
// because the three fields take turns. Bands are at least 2*count rows high.
kernel void tv_steps(PROX, global float *previous, global float *current, global float *next_field, global float *average,
                     global float *image, Batch batch, int strip, int seams) {
    Prox prox = OPEN_PROX;
    global float *fields[3] = {previous, current, next_field};
    int band = get_global_id(0), top = share_start(g.height, band), bottom = share_start(g.height, band + 1);
    if (seams && top == 0) return;
    for (int front = top; front < (seams ? top : bottom) + 2 * batch.count; front += strip)
        for (int plane = 0; plane < g.depth + (AXES == 3 ? batch.count - 1 : 0); plane++)
            for (int j = 0; j < batch.count; j++) {
                int z = AXES == 3 ? plane - j : 0;
                if (z < 0 || z >= g.depth) continue;
                int first_row = seams ? top - j : (top == 0 ? 0 : top + j);
                int end_row = seams ? top + j : (bottom == g.height ? bottom : bottom - j);
                Field from = {EXTRAPOLATED, fields[j % 3], fields[(j + 1) % 3], 0, batch.steps[j].beta};
                Sweep sweep = {from, fields[(j + 2) % 3], average, image, batch.steps[j]};
                int y = max(first_row, front - j), end = min(end_row, front + strip - j);
                if (y < end) step_rows(&prox, &sweep, y, end, z, y == first_row);
            }
}

INLINE void measure_row(TrialSums *sums, const Prox *prox, Field from, int y, int z) {
    Field d = from;
    d.kind = TRIAL_MOVE;
    for (int x = 0; x < prox->g.pitch; x += LANES) {
        Cursor at = site(prox->g, x, y, z);
        Components p;
        EACH_COMPONENT(k) p.at[k] = sample_at(prox->g, from.next, at, k);
        add_move(sums, prox, from, &p, at);
        EACH_CHANNEL(c) add_bregman(sums, prox, adjoint_at(prox->g, prox->tv, d, at, c), at, c);
    }
}

// One step with its sums. Those of a band's first row need the band above, so they wait for the
// launch with `seams` set.
kernel void tv_trial(PROX, global const float *previous, global const float *current, global float *next_field,
                     global float *average, global float *image, DualStep dual, int strip, int seams, SUMS) {
    Prox prox = OPEN_PROX;
    Field from = {EXTRAPOLATED, previous, current, next_field, dual.beta};
    TrialSums sums = {EMPTY_SUM, EMPTY_SUM, EMPTY_SUM};
    int band = get_global_id(0), top = share_start(g.height, band), bottom = share_start(g.height, band + 1);
    Sweep sweep = {from, next_field, average, image, dual};
    if (seams) bottom = min(top + 1, bottom);
    for (int front = top; front < bottom; front += strip)
        for (int z = 0; z < g.depth; z++) {
            int end = min(front + strip, bottom);
            if (!seams) step_rows(&prox, &sweep, front, end, z, front == top);
            for (int y = seams ? top : max(front, top + 1); y < end; y++) measure_row(&sums, &prox, from, y, z);
        }
    EMIT_TRIAL_SUMS(sums);
}
#endif
