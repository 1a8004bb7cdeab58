// The kernels of the TV dual: its steps in the device's shape, and its gap.
#include "tvprox.cl"
#include "tvdual_cpu.cl"
#include "tvdual_gpu.cl"
#include "tvdual_march.cl"

typedef struct {
    Sum fit, prior, gap;
} Quality;

// Adds a site's share of the objective and of the gap, for an image x with this gradient.
INLINE void add_quality(Quality *quality, const Prox *prox, Field p, Cursor at, const Pixel *x, const Components *gradient) {
    real prior = tv_value(prox->tv, gradient), fit = ZERO;
    IN_TURN(at, prior);
    real gap = tv_slack(prox->g, prox->tv, gradient, prior, p, at);
    EACH_CHANNEL(c) {
        IN_TURN(at, gap);
        real unconstrained = unconstrained_at(prox, p, at, c), u = larger(unconstrained, (real)prox->lower);
        real weight = 0.5f / step_at(prox, at, c), misfit = x->at[c] - sample_at(prox->g, prox->target, at, c);
        fit += weight * misfit * misfit;
        gap += weight * (x->at[c] - u) * ((x->at[c] - unconstrained) + (u - unconstrained));
        IN_TURN(at, fit);
    }
    add(&quality->fit, inside(prox->g, at, fit));
    add(&quality->prior, prior);
    add(&quality->gap, inside(prox->g, at, gap));
}

kernel void tv_gap(PROX, Output image, Input current, Input average, SUMS) {
    Prox prox = OPEN_PROX;
    Field p = {CURRENT, 0, current, 0, 0.0f};
    Quality plain = {EMPTY_SUM, EMPTY_SUM, EMPTY_SUM}, averaged = plain;
    FOR_EACH_PIXEL(at, g) {
        Stencil u = stencil_at(&prox, p, at);
        Components gradient = stencil_gradient(&prox, &u, at);
        EACH_CHANNEL(c) store(image, c * channel_stride(g) + at.i, inside(g, at, u.here.at[c]));
        add_quality(&plain, &prox, p, at, &u.here, &gradient);
        IN_TURN(at, plain.gap.value);
        Pixel mean;
        EACH_CHANNEL(c) mean.at[c] = sample_at(g, average, at, c);
        gradient = gradient_at(g, tv, average, at);
        add_quality(&averaged, &prox, p, at, &mean, &gradient);
    }
    EMIT_SUM(0, plain.fit);
    EMIT_SUM(1, plain.prior);
    EMIT_SUM(2, plain.gap);
    EMIT_SUM(3, averaged.fit);
    EMIT_SUM(4, averaged.prior);
    EMIT_SUM(5, averaged.gap);
}

// The integral of max(t, lower) from w to w + d.
INLINE real integrate_at_least(real w, real d, float lower) {
    real from = larger(w, (real)lower), to = larger(w + d, (real)lower);
    mask above = (w >= lower) & (w + d >= lower);
    return above ? d * (w + 0.5f * d) : (to - from) * (0.5f * (to + from) - lower) + lower * d;
}

kernel void tv_dual_change(PROX, Input current, Input next_field, SUMS) {
    Prox prox = OPEN_PROX;
    Field p = {CURRENT, 0, current, 0, 0.0f}, d = {ACCEPTED_MOVE, 0, current, next_field, 0.0f};
    Sum change = EMPTY_SUM;
    FOR_EACH_PIXEL(at, g) {
        real rise = ZERO;
        EACH_CHANNEL(c) {
            real s = step_at(&prox, at, c);
            rise += integrate_at_least(unconstrained_at(&prox, p, at, c), -s * adjoint_at(g, tv, d, at, c), lower) / s;
        }
        EACH_COMPONENT(k) {
            real move = field_at(g, d, k, at.i);
            rise += tv.huber / tv.lambda * move * (field_at(g, p, k, at.i) + 0.5f * move);
        }
        add(&change, inside(g, at, rise));
    }
    EMIT_SUM(0, change);
}
