// The smoothed Hessian prior of compute.Hessian. AXES is 2 or 3, and GREY says that there is one channel.
#include "point.cl"

#define EACH_AXIS(axis, from) UNROLL for (int axis = from; axis < 3; axis++)
#define EACH_SIDE(side) UNROLL for (int side = -1; side <= 1; side += 2)
#define EACH_CHANNEL(i) for (int c = 0, i = at.i; c < (GREY ? 1 : g.channels); c++, i += channel_stride(g))
#define FIRST_AXIS (3 - AXES)

typedef struct {
    float lambda, delta, weights[3];
} Hessian;

// The offset of a neighbour. Where there is none the step is 0, so that a difference vanishes by itself. That leaves
// the lanes of a vector along the width, of which only some are `valid`.
typedef struct {
    int step, lanes;
    mask valid, exists;
} Link;

#define ALL_LANES ((mask)-1)
#define HERE ((Link){0, 0, ALL_LANES, ALL_LANES})

INLINE Link link(Grid g, Cursor at, int axis, int n) {
    if (LANES > 1 && axis == 2) {
        mask x = at.x + n + LANE_INDEX, exists = n < 0 ? x >= 0 : x < g.width;
        return (Link){n < 0 && at.x > 0 ? -LANES : 0, n, exists, exists};
    }
    int place = (axis == 0 ? at.z % g.depth : axis == 1 ? at.y : at.x) + n;
    bool exists = n < 0 ? place >= 0 : place < (axis == 0 ? g.depth : axis == 1 ? g.height : g.width);
    return (Link){exists ? n * (axis == 0 ? plane_stride(g) : axis == 1 ? g.pitch : 1) : 0, 0, ALL_LANES, (mask)(exists ? -1 : 0)};
}

// Of two links only the second may run along the width.
INLINE real fetch(Source image, int i, Link a, Link b) {
    i += a.step;
#if LANES > 1
    // Nothing may be read before a buffer's first vector, so lanes to the left come from two whole ones.
    if (b.lanes < 0) return shuffle2(load(image, i + b.step), load(image, i), PASTE(as_uint, LANES)(LANES + b.lanes + LANE_INDEX));
#endif
    return b.lanes ? load_unaligned(image, i + b.lanes) : load(image, i + b.step);
}

INLINE real only(mask wanted, real value) { return wanted ? value : ZERO; }

// The second difference along an axis, and the mixed one towards two neighbours.
INLINE real pure(Source image, int i, Link behind, Link ahead) {
    real here = load(image, i);
    return only(ahead.valid, fetch(image, i, HERE, ahead) - here) + only(behind.valid, fetch(image, i, HERE, behind) - here);
}

INLINE real mixed(Source image, int i, Link a, Link b) {
    return only(b.valid, (fetch(image, i, a, b) - fetch(image, i, HERE, b)) - (fetch(image, i, a, HERE) - load(image, i)));
}

// Entry (a, b) of the Hessian, for a <= b, and what its square counts for in the norm.
INLINE real entry(Grid g, Cursor at, Source image, int i, int a, int b) {
    if (a == b) return pure(image, i, link(g, at, a, -1), link(g, at, a, 1));
    return mixed(image, i, link(g, at, a, 1), link(g, at, b, 1));
}

INLINE float entry_weight(Hessian h, int a, int b) {
    float weight = h.weights[a] * h.weights[b];
    return (a == b ? 1.0f : 2.0f) * weight * weight;
}

INLINE real precision_at(Grid g, Cursor at, Source variance, int i) {
    return inside(g, at, variance ? 1.0f / load(variance, i) : ONE);
}

// Writes the point, and the weight of the quadratic that majorises the prior there.
kernel void hessian_weights(Grid g, global float *point, global float *weight, Hessian h, Input variance, Source x,
                            Source move, float beta) {
    FOR_EACH_PIXEL(at, g) {
        real norm_sq = (real)(h.delta * h.delta);
        EACH_CHANNEL(i) {
            real sum = ZERO;
            EACH_AXIS(a, FIRST_AXIS) EACH_AXIS(b, a) {
                real e = entry(g, at, x, i, a, b) + beta * entry(g, at, move, i, a, b);
                sum += entry_weight(h, a, b) * e * e;
                AFTER(i, sum);
            }
            norm_sq += sum * precision_at(g, at, variance, i);
            store(point, i, load(x, i) + beta * load(move, i));
        }
        real common = h.lambda / sqrt(norm_sq);
        EACH_CHANNEL(i) store(weight, i, common * precision_at(g, at, variance, i));
    }
}

// Adds H'(weight H point) to the gradient.
kernel void hessian_gradient(Grid g, global float *gradient, Hessian h, Source point, Source weight) {
    FOR_EACH_SAMPLE(at, g) {
        int i = at.i;
        real sum = load(gradient, i), here = load(point, i);
        EACH_AXIS(a, FIRST_AXIS) {
            real second = load(weight, i) * pure(point, i, link(g, at, a, -1), link(g, at, a, 1));
            EACH_SIDE(side) {
                Link next = link(g, at, a, side), beyond = link(g, at, a, 2 * side);
                real there = fetch(point, i, HERE, next);
                real second_there = (here - there) + only(beyond.exists, fetch(point, i, HERE, beyond) - there);
                sum += entry_weight(h, a, a) * only(next.exists, fetch(weight, i, HERE, next) * second_there - second);
                EACH_AXIS(b, a + 1) EACH_SIDE(other_side) {
                    Link across = link(g, at, b, other_side);
                    real corner = fetch(weight, i, side < 0 ? next : HERE, other_side < 0 ? across : HERE);
                    sum += entry_weight(h, a, b) * corner * mixed(point, i, next, across);
                }
                AFTER(i, sum);
            }
        }
        store(gradient, at.i, inside(g, at, sum));
    }
}

// Follows the prior from x + beta*move to x + alpha*new_move. With s the Hessian at the start and e its change, all
// four sums come from s.s, s.e and e.e, in forms that do not cancel when e is small.
kernel void hessian_step(Grid g, Hessian h, Source variance, Source x, Source move, float beta, Source new_move, float alpha,
                         SUMS) {
    Sum value = EMPTY_SUM, bregman = EMPTY_SUM, change = EMPTY_SUM, slope = EMPTY_SUM;
    FOR_EACH_PIXEL(at, g) {
        real ss = (real)(h.delta * h.delta), end_sq = ss, se = ZERO, ee = ZERO, end_slope = ZERO;
        EACH_CHANNEL(i) {
            real precision = precision_at(g, at, variance, i);
            EACH_AXIS(a, FIRST_AXIS) EACH_AXIS(b, a) {
                real base = entry(g, at, x, i, a, b), offset = beta * entry(g, at, move, i, a, b);
                real direction = entry(g, at, new_move, i, a, b), weight = entry_weight(h, a, b) * precision;
                real s = base + offset, e = alpha * direction - offset, end = base + alpha * direction;
                ss += weight * s * s;
                se += weight * s * e;
                ee += weight * e * e;
                end_sq += weight * end * end;
                end_slope += weight * end * direction;
                AFTER(i, end_slope);
            }
        }
        real start = sqrt(ss), end = sqrt(end_sq), overlap = ss + se, product = start * end;
        // Lagrange's identity gives product^2 - overlap^2.
        real excess = overlap > 0.0f ? larger(ee * ss - se * se, ZERO) / (product + overlap) : product - overlap;
        add(&value, inside(g, at, h.lambda * end));
        add(&bregman, h.lambda * excess / start);
        if (beta != 0.0f) continue;
        add(&change, h.lambda * (2.0f * se + ee) / (start + end));
        add(&slope, h.lambda * end_slope / end);
    }
    EMIT_SUM(0, value);
    EMIT_SUM(1, bregman);
    EMIT_SUM(2, change);
    EMIT_SUM(3, slope);
}
