// Passes that compare a prediction with the observation.
#include "point.cl"
#include "weighted.cl"

#define DATA Source observed, float background, Source background_image, Source weights
#define SAMPLE_AT(i) weigh(load(observed, i), load_or(background_image, i, background), load_or(weights, i, 1.0f))

// Zeroes what comes from a missing sample or from padding, NaN included.
INLINE real if_observed(Grid g, Cursor at, Sample s, real value) { return inside(g, at, s.observed ? value : ZERO); }

kernel void data_gradient(Grid g, DATA, global float *dst, POINT, SUMS) {
    Sum outside = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        Sample s = SAMPLE_AT(at.i);
        real v = load(x, at.i) + POINT_OFFSET(at.i);
        mask excluded = s.observed & term_outside(s.term, v);
        add(&outside, excluded ? ONE : ZERO);
        store(dst, at.i, if_observed(g, at, s, excluded ? ZERO : sample_gradient(s, v)));
    }
    EMIT_SUM(0, outside);
}

kernel void data_step(Grid g, DATA, global float *dst, POINT, Source new_move, SUMS) {
    Sum value = EMPTY_SUM, bregman = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        Sample s = SAMPLE_AT(at.i);
        real from = load(x, at.i), offset = POINT_OFFSET(at.i), step = load_or(new_move, at.i, 0.0f);
        add(&value, if_observed(g, at, s, sample_value(s, from + step)));
        add(&bregman, if_observed(g, at, s, sample_bregman(s, from + offset, step - offset)));
        if (dst) store(dst, at.i, from + step);
    }
    EMIT_SUM(0, value);
    EMIT_SUM(1, bregman);
}

kernel void data_along(Grid g, DATA, POINT, SUMS) {
    Sum change = EMPTY_SUM, slope = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        Sample s = SAMPLE_AT(at.i);
        real from = load(x, at.i), direction = load(move, at.i), d = beta * direction;
        add(&change, if_observed(g, at, s, sample_gradient(s, from) * d + sample_bregman(s, from, d)));
        add(&slope, if_observed(g, at, s, sample_gradient(s, from + d) * direction));
    }
    EMIT_SUM(0, change);
    EMIT_SUM(1, slope);
}

#if FIDELITY != LOGISTIC
kernel void data_slack(Grid g, DATA, Source x, Source tilts, float ridge, float lower, float upper, SUMS) {
    Sum slack = EMPTY_SUM;
    FOR_EACH_SAMPLE(at, g) {
        Sample s = SAMPLE_AT(at.i);
        real tilt = load(tilts, at.i);
        real best = clip(sample_minimiser(s, tilt, (real)ridge), lower, upper);
        real d = load(x, at.i) - best;
        real slope = tilt + ridge * (best + 0.5f * d) + if_observed(g, at, s, sample_gradient(s, best));
        add(&slack, inside(g, at, d * slope) + if_observed(g, at, s, sample_bregman(s, best, d)));
    }
    EMIT_SUM(0, slack);
}
#endif
