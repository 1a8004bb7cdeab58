// The smoothed Hessian prior of compute.Hessian. AXES is 2 or 3.
#include "point.cl"

#define EACH_AXIS(axis, from) _Pragma("unroll") for (int axis = from; axis < 3; axis++)
#define EACH_SIDE(side) _Pragma("unroll") for (int side = -1; side <= 1; side += 2)
#define FIRST_AXIS (3 - AXES)

typedef struct {
    float lambda, delta, weights[3];
} Hessian;

// The way to a neighbour. Where there is none the step is 0, but for the lanes of a vector along the width.
typedef struct {
    int step, lanes;
    mask exists;
} Link;

#define HERE ((Link){0, 0, (mask)-1})

INLINE Link link(Grid g, Cursor at, int axis, int n) {
    if (LANES > 1 && axis == 2) {
        mask x = at.x + n + LANE_INDEX;
        return (Link){0, n, n < 0 ? x >= 0 : x < g.width};
    }
    int place = (axis == 0 ? at.z % g.depth : axis == 1 ? at.y : at.x) + n;
    bool exists = n < 0 ? place >= 0 : place < (axis == 0 ? g.depth : axis == 1 ? g.height : g.width);
    return (Link){exists ? n * (axis == 0 ? plane_stride(g) : axis == 1 ? g.pitch : 1) : 0, 0, (mask)(exists ? -1 : 0)};
}

INLINE real fetch(Source image, int i, Link a, Link b) {
    i += a.step + b.step;
    int lanes = a.lanes + b.lanes;
#if LANES > 1
    // Nothing lies before a buffer's first vector. The lanes that wrap around are masked later.
    if (lanes < 0 && i == 0) {
        real first = load(image, 0), moved = ZERO;
        for (int lane = -lanes; lane < LANES; lane++) ((float *)&moved)[lane] = ((float *)&first)[lane + lanes];
        return moved;
    }
#endif
    return load_unaligned(image, i + lanes);
}

INLINE real only(mask wanted, real value) { return wanted ? value : ZERO; }

// The second difference along an axis, and the mixed one towards two neighbours.
INLINE real pure(Source image, int i, Link behind, Link ahead) {
    real here = load(image, i);
    return only(ahead.exists, fetch(image, i, ahead, HERE) - here) + only(behind.exists, fetch(image, i, behind, HERE) - here);
}

INLINE real mixed(Source image, int i, Link a, Link b) {
    return only(a.exists & b.exists,
                (fetch(image, i, a, b) - fetch(image, i, a, HERE)) - (fetch(image, i, b, HERE) - load(image, i)));
}

// Entry (a, b) of the Hessian, for a <= b, and what its square counts for in the norm.
INLINE real entry(Grid g, Cursor at, Source image, int i, int a, int b) {
    if (a == b) return pure(image, i, link(g, at, a, -1), link(g, at, a, 1));
    return mixed(image, i, link(g, at, a, 1), link(g, at, b, 1));
}

INLINE float share(Hessian h, int a, int b) {
    float weight = h.weights[a] * h.weights[b];
    return (a == b ? 1.0f : 2.0f) * weight * weight;
}

INLINE real over_variance(Grid g, Cursor at, Source variance, int i, real value) {
    return variance ? inside(g, at, value / load(variance, i)) : value;
}

// Writes the point, and the weight of the quadratic that touches the prior there.
kernel void hessian_weights(Grid g, global float *point, global float *weight, Hessian h, Source variance, Source x,
                            Source move, float beta) {
    FOR_EACH_PIXEL(at, g) {
        real norm_sq = (real)(h.delta * h.delta);
        for (int c = 0, i = at.i; c < g.channels; c++, i += channel_stride(g)) {
            real sum = ZERO;
            EACH_AXIS(a, FIRST_AXIS) EACH_AXIS(b, a) {
                real e = entry(g, at, x, i, a, b) + beta * entry(g, at, move, i, a, b);
                sum += share(h, a, b) * e * e;
                AFTER(i, sum);
            }
            norm_sq += over_variance(g, at, variance, i, sum);
            store(point, i, load(x, i) + beta * load(move, i));
        }
        real common = inside(g, at, h.lambda / sqrt(norm_sq));
        for (int c = 0, i = at.i; c < g.channels; c++, i += channel_stride(g))
            store(weight, i, over_variance(g, at, variance, i, common));
    }
}

// Adds H'(weight H point) to the gradient.
kernel void hessian_gradient(Grid g, global float *gradient, Hessian h, Source point, Source weight) {
    FOR_EACH_SAMPLE(at, g) {
        int i = at.i;
        real sum = load(gradient, i), here = load(point, i);
        EACH_AXIS(a, FIRST_AXIS) {
            real bend = load(weight, i) * pure(point, i, link(g, at, a, -1), link(g, at, a, 1));
            EACH_SIDE(side) {
                Link next = link(g, at, a, side), beyond = link(g, at, a, 2 * side);
                real there = fetch(point, i, next, HERE);
                real bend_there = (here - there) + only(beyond.exists, fetch(point, i, beyond, HERE) - there);
                sum += share(h, a, a) * only(next.exists, fetch(weight, i, next, HERE) * bend_there - bend);
                EACH_AXIS(b, a + 1) EACH_SIDE(other_side) {
                    Link across = link(g, at, b, other_side);
                    real corner = fetch(weight, i, side < 0 ? next : HERE, other_side < 0 ? across : HERE);
                    sum += share(h, a, b) * corner * mixed(point, i, next, across);
                }
                AFTER(i, sum);
            }
        }
        store(gradient, at.i, inside(g, at, sum));
    }
}

// Follows the prior from x + beta*move to x + alpha*onto. With s the Hessian at the start and e its change, all
// four sums come from s.s, s.e and e.e, in forms that do not cancel when e is small.
kernel void hessian_step(Grid g, Hessian h, Source variance, Source x, Source move, float beta, Source onto, float alpha,
                         SUMS) {
    Sum value = EMPTY_SUM, bregman = EMPTY_SUM, change = EMPTY_SUM, slope = EMPTY_SUM;
    FOR_EACH_PIXEL(at, g) {
        real ss = (real)(h.delta * h.delta), end_sq = ss, se = ZERO, ee = ZERO, onward = ZERO;
        for (int c = 0, i = at.i; c < g.channels; c++, i += channel_stride(g)) {
            real precision = over_variance(g, at, variance, i, inside(g, at, ONE));
            EACH_AXIS(a, FIRST_AXIS) EACH_AXIS(b, a) {
                real base = entry(g, at, x, i, a, b), offset = beta * entry(g, at, move, i, a, b);
                real direction = entry(g, at, onto, i, a, b), weight = share(h, a, b) * precision;
                real s = base + offset, e = alpha * direction - offset, end = base + alpha * direction;
                ss += weight * s * s;
                se += weight * s * e;
                ee += weight * e * e;
                end_sq += weight * end * end;
                onward += weight * end * direction;
                AFTER(i, onward);
            }
        }
        real start = sqrt(ss), end = sqrt(end_sq), overlap = ss + se, product = start * end;
        // Lagrange's identity gives product^2 - overlap^2.
        real apart = overlap > 0.0f ? larger(ee * ss - se * se, ZERO) / (product + overlap) : product - overlap;
        add(&value, inside(g, at, h.lambda * end));
        add(&bregman, h.lambda * apart / start);
        add(&change, h.lambda * (2.0f * se + ee) / (start + end));
        add(&slope, h.lambda * onward / end);
    }
    EMIT_SUM(0, value);
    EMIT_SUM(1, bregman);
    EMIT_SUM(2, change);
    EMIT_SUM(3, slope);
}
