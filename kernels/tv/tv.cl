// Total variation of a given image.
#include "differences.cl"

kernel void tv_evaluate(Grid g, TV tv, Output adjoint, Input image, Input field, SUMS) {
    Sum value = EMPTY_SUM, slack = EMPTY_SUM;
    Field p = {CURRENT, 0, field, 0, 0.0f};
    FOR_EACH_PIXEL(at, g) {
        Components gradient = gradient_at(g, tv, image, at);
        real here = tv_value(tv, &gradient);
        add(&value, here);
        if (field) {
            add(&slack, tv_slack(g, tv, &gradient, here, p, at));
            EACH_CHANNEL(c) store(adjoint, c * channel_stride(g) + at.i, adjoint_at(g, tv, p, at, c));
        }
    }
    EMIT_SUM(0, value);
    EMIT_SUM(1, slack);
}

kernel void tv_along(Grid g, TV tv, Input image, Input move, float beta, SUMS) {
    Sum change = EMPTY_SUM, slope = EMPTY_SUM;
    FOR_EACH_PIXEL(at, g) {
        Components from = gradient_at(g, tv, image, at), direction = gradient_at(g, tv, move, at), to;
        EACH_COMPONENT(k) to.at[k] = from.at[k] + beta * direction.at[k];
        EACH_GROUP(first) {
            real start = sqrt(group_dot(&from, &from, first)), end = sqrt(group_dot(&to, &to, first));
            real outward = group_dot(&to, &direction, first), scale = larger(end, (real)tv.huber);
            // Where both ends are on one branch of the norm, the difference of squares does not cancel.
            real change_sq = beta * (group_dot(&from, &direction, first) + outward);
            mask one_branch = ((start < tv.huber) & (end < tv.huber)) | ((start > tv.huber) & (end > tv.huber));
            real rise = one_branch ? change_sq / (larger(start, (real)tv.huber) + scale) : huber(tv, end) - huber(tv, start);
            add(&change, tv.lambda * rise);
            add(&slope, tv.lambda * (scale > 0.0f ? outward / scale : sqrt(group_dot(&direction, &direction, first))));
        }
    }
    EMIT_SUM(0, change);
    EMIT_SUM(1, slope);
}
