// Steps of the TV dual in the GPU shape.
#if !CPU_SHAPE

// A work-item walks down `rows` pixels of a column and carries the image below in registers. `walks` has a
// sample for each such walk.
kernel void tv_step(Grid walks, PROX, Input previous, Input current, Output next_field, Output average, DualStep dual, int rows) {
    Prox prox = OPEN_PROX;
    Field from = {EXTRAPOLATED, previous, current, 0, dual.beta};
    FOR_EACH_PIXEL(walk, walks) {
        int top = walk.y * rows;
        Stencil u;
        u.far[1] = primal_at(&prox, from, site(g, walk.x, top, walk.z));
        for (int y = top; y < min(top + rows, g.height); y++) {
            Cursor at = site(g, walk.x, y, walk.z);
            u.here = u.far[1];
            EACH_AXIS(axis) u.far[axis] = primal_at(&prox, from, ahead(g, at, axis));
            Components p = dual_step_at(&prox, from, &u, at, dual.tau);
            store_step(g, at, next_field, &p, average, &u.here, dual.averaging);
        }
    }
}

// A tile's first row and column belong to its neighbours, and the plane before a slab to the slab
// before. They are stepped again, because the Bregman distance needs the divergence of the step.
#define TILE_WIDTH 32
// A tile keeps to 12 KiB while it can, since Mesa charges twice for it.
#define TILE_FLOATS ((AXES + 1) * CHANNELS)
#define TILE_HEIGHT (TILE_FLOATS <= 12 ? 8 : TILE_FLOATS <= 24 ? 4 : 2)
#define TILE (TILE_WIDTH * TILE_HEIGHT)
#define SLAB 16

typedef struct {
    // Each holds weight*step along an axis, but `own`, the part of D' that needs no neighbour in the plane.
    float along[AXES][CHANNELS][TILE], own[CHANNELS][TILE];
} Tile;

INLINE void share_move(local Tile *tile, int n, TV tv, const Components *d) {
    EACH_CHANNEL(c) {
        float own = AXES == 3 ? tile->along[0][c][n] : 0.0f;
        EACH_AXIS(axis) {
            float weighted = tv.weights[axis] * d->at[COMPONENT(axis, c)];
            tile->along[axis - FIRST_AXIS][c][n] = weighted;
            own -= weighted;
        }
        tile->own[c][n] = own;
    }
}

// One step with its sums. Groups of any size take tiles in turn, and pass the step through local memory.
kernel void tv_trial(PROX, Input previous, Input current, Output next_field, Output average, DualStep dual, SUMS) {
    local Tile tile;
    Prox prox = OPEN_PROX;
    Field from = {EXTRAPOLATED, previous, current, 0, dual.beta};
    TrialSums sums = {EMPTY_SUM, EMPTY_SUM, EMPTY_SUM};
    int across = (g.width + TILE_WIDTH - 2) / (TILE_WIDTH - 1), down = (g.height + TILE_HEIGHT - 2) / (TILE_HEIGHT - 1);
    FOR_EACH_TASK(t, across * down * ((g.depth + SLAB - 1) / SLAB)) {
        int left = t % across * (TILE_WIDTH - 1) - 1, top = t / across % down * (TILE_HEIGHT - 1) - 1;
        int front = t / across / down * SLAB;
        for (int z = front - (AXES == 3); z < min(front + SLAB, g.depth); z++) {
            FOR_EACH_ITEM(n, TILE) {
                Cursor at = site(g, left + n % TILE_WIDTH, top + n / TILE_WIDTH, z);
                Components d = {{0.0f}};
                if (z >= 0 && at.x >= 0 && at.y >= 0 && at.x < g.width && at.y < g.height) {
                    Stencil u = stencil_at(&prox, from, at);
                    Components p = dual_step_at(&prox, from, &u, at, dual.tau);
                    if (at.x > left && at.y > top && z >= front) {
                        store_step(g, at, next_field, &p, average, &u.here, dual.averaging);
                        add_move(&sums, &prox, from, &p, at);
                    }
                    EACH_COMPONENT(k) {
                        d.at[k] = p.at[k] - field_at(g, from, k, at.i);
                        IN_TURN(at, d.at[k]);
                    }
                }
                share_move(&tile, n, tv, &d);
            }
            barrier(CLK_LOCAL_MEM_FENCE);
            FOR_EACH_ITEM(n, TILE) {
                Cursor at = site(g, left + n % TILE_WIDTH, top + n / TILE_WIDTH, z);
                if (at.x > left && at.y > top && z >= front && at.x < g.width && at.y < g.height) EACH_CHANNEL(c) {
                    float adjoint = tile.own[c][n] + tile.along[AXES - 1][c][n - 1] + tile.along[AXES - 2][c][n - TILE_WIDTH];
                    add_bregman(&sums, &prox, adjoint, at, c);
                }
            }
            barrier(CLK_LOCAL_MEM_FENCE);
        }
    }
    EMIT_TRIAL_SUMS(sums);
}
#endif
