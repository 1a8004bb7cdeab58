// Steps of the TV dual in the CPU shape. A work-item owns a band of rows, through all planes.
#if CPU_SHAPE

#if LANES == 4
#define SHIFT_IN(a, b) (real)((a).s123, (b).s0)
#elif LANES == 8
#define SHIFT_IN(a, b) (real)((a).s1234, (a).s567, (b).s0)
#else
#define SHIFT_IN(a, b) (real)((a).s12345678, (a).s9abc, (a).sdef, (b).s0)
#endif

// One step on one row. The image to the right of a vector is a shift of that vector and the next.
INLINE void step_row(const Prox *prox, Field from, global float *next, global float *average, DualStep dual, int y, int z) {
    Grid g = prox->g;
    Pixel coming = primal_at(prox, from, site(g, 0, y, z));
    for (int x = 0; x < g.pitch; x += LANES) {
        Cursor at = site(g, x, y, z);
        Stencil u;
        u.here = coming;
        coming = primal_at(prox, from, site(g, x + LANES, y, z));
        EACH_CHANNEL(c) u.far[2].at[c] = SHIFT_IN(u.here.at[c], coming.at[c]);
        UNROLLED(axis, FIRST_AXIS, 2, 1) u.far[axis] = primal_at(prox, from, ahead(g, at, axis));
        Components p = dual_step_at(prox, from, &u, at, dual.tau);
        keep(g, at, next, &p, average, &u.here, dual.averaging);
    }
}

#define MOST_STEPS 8

typedef struct {
    int count;
    DualStep steps[MOST_STEPS];
} Batch;

// Several steps while the rows are in cache, with the same result as one after the other.
//
// A step at a row needs the step before at the rows and planes around it. So step j trails step j-1
// by one row and one plane, and at a border between bands it stays j rows away. A second launch, with
// `seams` set, fills the wedges that this leaves. No step overwrites what a later one still needs,
// because the three fields take turns. Bands are at least 2*count rows high.
kernel void tv_steps(PROX, global float *previous, global float *current, global float *next_field, global float *average,
                     Batch batch, int strip, int seams) {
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
                for (int y = max(first_row, front - j); y < min(end_row, front + strip - j); y++)
                    step_row(&prox, from, fields[(j + 2) % 3], average, batch.steps[j], y, z);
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
                     global float *average, DualStep dual, int seams, SUMS) {
    Prox prox = OPEN_PROX;
    Field from = {EXTRAPOLATED, previous, current, next_field, dual.beta};
    TrialSums sums = {EMPTY_SUM, EMPTY_SUM, EMPTY_SUM};
    int band = get_global_id(0), top = share_start(g.height, band), bottom = share_start(g.height, band + 1);
    for (int z = 0; z < g.depth; z++)
        for (int y = top; y < (seams ? min(top + 1, bottom) : bottom); y++) {
            if (!seams) step_row(&prox, from, next_field, average, dual, y, z);
            if (seams || y > top) measure_row(&sums, &prox, from, y, z);
        }
    EMIT_TRIAL_SUMS(sums);
}
#endif
