// Passes that work sample by sample. A destination may be one of the sources, so no pointer here is
// restrict.
#include "point.cl"

kernel void combine(Grid g, global float *dst, float a, Source x, float b, Source y, float lower, float upper) {
    FOR_EACH_SAMPLE(at, g) {
        real value = a * load(x, at.i) + b * load_or(y, at.i, 0.0f);
        store(dst, at.i, inside(g, at, clip(value, lower, upper)));
    }
}

kernel void inner_product(Grid g, Source x, Source y, SUMS) {
    Sum product = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) add(&product, load(x, at.i) * load(y, at.i));
    EMIT_SUM(0, product);
}

typedef struct {
    int from[3], to[3];
} Box;

kernel void moments_in(Grid g, Source x, Box box, SUMS) {
    Sum sum = EMPTY_SUM, sum_sq = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        int z = at.z % g.depth;
        if (z < box.from[0] || z >= box.to[0] || at.y < box.from[1] || at.y >= box.to[1]) continue;
        mask column = at.x + LANE_INDEX;
        real value = ((column >= box.from[2]) & (column < box.to[2])) ? load(x, at.i) : ZERO;
        add(&sum, value);
        add(&sum_sq, value * value);
    }
    EMIT_SUM(0, sum);
    EMIT_SUM(1, sum_sq);
}

typedef struct {
    int enabled, fixed;
    float shift, least_weight, lower, upper;
} Metric;

// The multiple of the step that a sample takes at the point y.
INLINE real metric_at(Metric m, Source weight, int i, real y) {
    if (!m.enabled) return ONE;
    real level = m.fixed ? ONE : y + m.shift;
    return clip(level / larger(load_or(weight, i, 1.0f), (real)m.least_weight), m.lower, m.upper);
}

// The weight of a penalty, which leaves out the last columns.
INLINE real penalty_at(Grid g, Cursor at, float weight, int free_columns) {
    return at.x + LANE_INDEX < g.width - free_columns ? (real)weight : ZERO;
}

kernel void descend(Grid g, global float *target, global float *steps, POINT, Source gradient, Metric metric,
                    Source weight, float tau, float ridge, float smooth_ridge, int free_columns) {
    FOR_EACH_SAMPLE(at, g) {
        real y = load(x, at.i) + POINT_OFFSET(at.i);
        real t = tau * metric_at(metric, weight, at.i, y);
        real reached = y - t * (load(gradient, at.i) + penalty_at(g, at, smooth_ridge, free_columns) * y);
        if (ridge > 0.0f) {
            real damping = 1.0f / (1.0f + t * penalty_at(g, at, ridge, free_columns));
            reached *= damping;
            t *= damping;
        }
        store(target, at.i, inside(g, at, reached));
        if (steps) store(steps, at.i, inside(g, at, t));
    }
}

kernel void measure(Grid g, global float *new_move, Source candidate, POINT, Metric metric, Source weight, int free_columns,
                    SUMS) {
    Sum step_sq = EMPTY_SUM, restart = EMPTY_SUM, norm_sq = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        real from = load(x, at.i), reached = load(candidate, at.i), offset = POINT_OFFSET(at.i);
        real step = reached - from, d = step - offset;
        real weighted = metric.enabled ? d / metric_at(metric, weight, at.i, from + offset) : d;
        weighted = inside(g, at, weighted);
        add(&step_sq, weighted * d);
        add(&restart, -weighted * step);
        add(&norm_sq, penalty_at(g, at, 1.0f, free_columns) * reached * reached);
        store(new_move, at.i, step);
    }
    EMIT_SUM(0, step_sq);
    EMIT_SUM(1, restart);
    EMIT_SUM(2, norm_sq);
}

INLINE real soft_threshold(real x, real threshold) {
    return x > threshold ? x - threshold : (x >= -threshold ? ZERO : x + threshold);
}

kernel void shrink(Grid g, global float *dst, Source target, float step, Source steps, float lower, float lambda,
                   int free_columns, SUMS) {
    Sum value = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        real penalty = penalty_at(g, at, lambda, free_columns);
        real shrunk = soft_threshold(load(target, at.i), penalty * load_or(steps, at.i, step));
        shrunk = inside(g, at, clip(shrunk, lower, INFINITY));
        add(&value, penalty * magnitude(shrunk));
        if (dst) store(dst, at.i, shrunk);
    }
    EMIT_SUM(0, value);
}

kernel void l1_along(Grid g, POINT, float lower, float lambda, float ridge, int free_columns, SUMS) {
    Sum change = EMPTY_SUM, slope = EMPTY_SUM, below = EMPTY_SUM;
    float clearly_below = lower - 0x1p-21f * fabs(lower);
    FOR_EACH_SAMPLE(at, g) {
        real from = load(x, at.i), direction = load(move, at.i), reached = from + beta * direction;
        real penalised = penalty_at(g, at, 1.0f, free_columns);
        real outward = reached > 0.0f ? direction : -direction;
        mask same_side = ((from > 0.0f) & (reached > 0.0f)) | ((from < 0.0f) & (reached < 0.0f));
        real rise = same_side ? beta * outward : magnitude(reached) - magnitude(from);
        add(&change, penalised * (lambda * rise + 0.5f * ridge * beta * direction * (from + reached)));
        add(&slope, penalised * (lambda * (reached == 0.0f ? magnitude(direction) : outward) + ridge * direction * reached));
        add(&below, inside(g, at, reached < clearly_below ? ONE : ZERO));
    }
    EMIT_SUM(0, change);
    EMIT_SUM(1, slope);
    EMIT_SUM(2, below);
}

kernel void sparse_gap(Grid g, Source x, Source gradient, float lambda, int free_columns, float ridge, int non_negative,
                       SUMS) {
    Sum value = EMPTY_SUM, norm_sq = EMPTY_SUM, slack = EMPTY_SUM, ridge_slack = EMPTY_SUM;
    real steepest = ZERO;
    FOR_EACH_SAMPLE(at, g) {
        real w = load(x, at.i), slope = load_or(gradient, at.i, 0.0f), penalty = penalty_at(g, at, lambda, free_columns);
        real descent = non_negative ? larger(-slope, ZERO) : -slope;
        real size = penalty * magnitude(w);
        add(&value, size);
        add(&norm_sq, penalty_at(g, at, 1.0f, free_columns) * w * w);
        add(&slack, size + slope * w);
        steepest = larger(magnitude(descent), steepest);
        if (ridge > 0.0f) {
            real excess = soft_threshold(descent, penalty), misfit = ridge * w - excess;
            add(&ridge_slack, size + (slope + excess) * w + misfit * misfit / (2.0f * ridge));
        }
    }
    EMIT_SUM(0, value);
    EMIT_SUM(1, norm_sq);
    EMIT_SUM(2, slack);
    EMIT_SUM(3, ridge_slack);
    EMIT_MAX(4, steepest);
}
