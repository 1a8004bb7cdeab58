// Several steps of the TV dual in one pass through memory, in the GPU shape.
//
// A group takes a cross-section, which is part of a row of an image or a rectangle in a plane of a volume, and marches
// it along the first axis. Each work-item has one channel of one site of the section. The steps form a pipeline in its
// registers, each a row or a plane behind the one before, and only the neighbours within the section pass through
// local memory. A step invalidates the outermost sites, so groups overlap by a halo as wide as the steps are many.
#if !CPU_SHAPE

#define MOST_STAGES 4
#define STAGES (AXES == 2 ? MOST_STAGES : 2)
#define COUPLED (CHANNELS > 1 && !ANISOTROPIC)

typedef struct {
    // The section with its halo, and how many rows or planes a group finishes.
    int width, height, run;
    // With fewer steps than stages, the first stages only pass their sites on.
    int idle;
    float first_beta;
    DualStep steps[MOST_STAGES];
} March;

// What passes down the pipeline. The fields are indexed by axis, the one of the march first.
typedef struct {
    float field[AXES], from[AXES], target, step, metric, average;
} Site;

#define OUTSIDE {{0.0f}, {0.0f}, 0.0f, 1.0f, 1.0f, 0.0f}
#define EACH_DIRECTION(a) UNROLLED(a, AXES)

INLINE Site load_site(const Prox *prox, Field from, Cursor at, int channel) {
    Site s = OUTSIDE;
    Field current = {CURRENT, 0, from.current, 0, 0.0f};
    at.i += channel * channel_stride(prox->g);
    EACH_DIRECTION(a) {
        s.field[a] = field_at(prox->g, current, a * CHANNELS, at.i);
        s.from[a] = field_at(prox->g, from, a * CHANNELS, at.i);
    }
    s.target = sample_at(prox->g, prox->target, at, 0);
    s.step = step_at(prox, at, 0);
    return s;
}

// What a work-item hands its neighbours: for each of two steps, so that one barrier serves a step, the image and then the
// field within the section. An odd number of floats keeps neighbours in different banks.
typedef struct {
    float values[2][AXES], norm_sq;
} Exchange;

// before_last may be null.
kernel void tv_march(PROX, Input previous, Input current, Output last, Output before_last, Output average, March m,
                     local Exchange *exchange) {
    Prox prox = OPEN_PROX;
    Field from = {EXTRAPOLATED, previous, current, 0, m.first_beta};
    int id = get_local_id(0), items = get_local_size(0), sites = m.width * m.height, channel = id / sites;
    int halo = STAGES - m.idle, halo_y = AXES == 3 ? halo : 0, length = AXES == 3 ? g.depth : g.height;
    int own_width = m.width - 2 * halo, own_height = m.height - 2 * halo_y;
    int across = (g.width + own_width - 1) / own_width, down = AXES == 3 ? (g.height + own_height - 1) / own_height : 1;
    int group = get_group_id(0), start = group / across / down * m.run, end = min(start + m.run, length);
    int column = id % m.width - halo, row = id % sites / m.width - halo_y;
    int x = group % across * own_width + column, y = group / across % down * own_height + row;
    bool within = channel < CHANNELS && (uint)x < (uint)g.width && (uint)y < (uint)g.height;
    bool owned = within && (uint)column < (uint)own_width && (uint)row < (uint)own_height;
    // The field is zero outside the image and at its far edge.
    bool differs[3] = {false, (uint)y < (uint)g.height - 1, (uint)x < (uint)g.width - 1};
    // The outermost sites are invalid anyway, so any neighbour will do for them.
    int before[3] = {id, max(id - m.width, 0), max(id - 1, 0)}, after[3] = {id, min(id + m.width, items - 1), min(id + 1, items - 1)};

    Site held[STAGES];
    float image[STAGES];
    UNROLLED(s, STAGES) {
        held[s] = (Site)OUTSIDE;
        image[s] = 0.0f;
    }
    for (int front = start - halo; front < end + STAGES; front++) {
        Site in = OUTSIDE;
        AFTER(x, image[0]);
        AFTER(channel, image[0]);
        Cursor at = AXES == 3 ? site(g, x, y, front) : site(g, x, front, 0);
        if (within && front >= 0 && front < min(end + halo, length)) {
            if (WEIGHTED) in.metric = metric_at(&prox, at);
            float metric = in.metric;
            IN_TURN(at, metric);
            in = load_site(&prox, from, at, channel);
            in.metric = metric;
            if (owned && front >= start && front < end) in.average = load(average, at.i + channel * channel_stride(g));
        }
        UNROLLED(s, STAGES) {
            // `in` lies one ahead of the held site, and completes the gradient there.
            Site out = held[s];
            EACH_DIRECTION(a) exchange[id].values[s % 2][a] = a == 0 ? image[s] : in.from[a];
            barrier(CLK_LOCAL_MEM_FENCE);

            float adjoint = 0.0f;
            EACH_DIRECTION(a) {
                float behind = a == 0 ? out.from[0] : exchange[before[FIRST_AXIS + a]].values[s % 2][a];
                adjoint += tv.weights[FIRST_AXIS + a] * (behind - in.from[a]);
            }
            float image_ahead = larger(in.target - (WEIGHTED ? in.step : step) * adjoint, lower);
            float sigma = m.steps[s].tau, p[AXES], norm_sq = 0.0f;
            AFTER(sigma, image_ahead);
            sigma /= WEIGHTED ? out.metric : step;
            differs[FIRST_AXIS] = (uint)(front - s - 1) < (uint)length - 1;
            EACH_DIRECTION(a) {
                float far = a == 0 ? image_ahead : exchange[after[FIRST_AXIS + a]].values[s % 2][0];
                p[a] = out.from[a] + (differs[FIRST_AXIS + a] ? sigma * tv.weights[FIRST_AXIS + a] * (far - image[s]) : 0.0f);
                norm_sq += p[a] * p[a];
            }
            if (COUPLED) {
                exchange[id].norm_sq = norm_sq;
                barrier(CLK_LOCAL_MEM_FENCE);
                norm_sq = 0.0f;
                int sibling = id % sites;
                AFTER(sibling, sigma);
                EACH_CHANNEL(c) norm_sq += exchange[c * sites + sibling].norm_sq;
            }
            if (s >= m.idle) {
                out.average += m.steps[s].averaging * (image[s] - out.average);
                EACH_DIRECTION(a) {
                    p[a] *= projection(tv, sigma, ANISOTROPIC ? p[a] * p[a] : norm_sq);
                    // After the last step, `from` carries the field before.
                    out.from[a] = s + 1 < STAGES ? p[a] + m.steps[(s + 1) % STAGES].beta * (p[a] - out.field[a]) : out.field[a];
                    out.field[a] = p[a];
                }
            }
            held[s] = in;
            image[s] = image_ahead;
            in = out;
        }
        if (owned && front - STAGES >= start) {
            int i = at.i - STAGES * (AXES == 3 ? plane_stride(g) : g.pitch) + channel * channel_stride(g);
            store(average, i, in.average);
            EACH_DIRECTION(a) {
                store(last, i + a * CHANNELS * channel_stride(g), in.field[a]);
                if (before_last) store(before_last, i + a * CHANNELS * channel_stride(g), in.from[a]);
            }
        }
    }
}
#endif
