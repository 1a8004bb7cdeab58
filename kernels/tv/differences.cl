// The arithmetic of total variation, shared by both shapes: gradient, divergence and norms.
// AXES (2 or 3), CHANNELS and ANISOTROPIC describe the image and its norm.

#define COMPONENTS (AXES * CHANNELS)
// How many components share one norm.
#define GROUP (ANISOTROPIC ? 1 : COMPONENTS)
// Axes are numbered 0 for depth, 1 for height and 2 for width; an image lacks the first.
#define FIRST_AXIS (3 - AXES)
#define COMPONENT(axis, channel) (((axis) - FIRST_AXIS) * CHANNELS + (channel))

#define EACH_AXIS(axis) UNROLL for (int axis = FIRST_AXIS; axis < 3; axis++)
#define EACH_CHANNEL(c) UNROLLED(c, CHANNELS)
#define EACH_COMPONENT(k) UNROLLED(k, COMPONENTS)
#define EACH_GROUP(first) UNROLL for (int first = 0; first < COMPONENTS; first += GROUP)

// A grey stencil is narrow enough to load at once; that of several channels is loaded piece by piece.
#define IN_TURN(at, value) if (CHANNELS > 1) { AFTER((at).i, value); }

typedef struct {
    float lambda, huber, weights[3];
} TV;

typedef struct {
    real at[CHANNELS];
} Pixel;

typedef struct {
    real at[COMPONENTS];
} Components;

INLINE Cursor site(Grid g, int x, int y, int z) {
    Cursor at = {(z * g.height + y) * g.pitch + x, x, y, z, 0};
    return at;
}

// The next site along an axis, or the same one at the far edge, which makes the difference zero.
// Vectors always move along the width; `difference` masks the lanes that fell off.
INLINE Cursor ahead(Grid g, Cursor at, int axis) {
    if (axis == 0) return site(g, at.x, at.y, at.z + (at.z + 1 < g.depth));
    if (axis == 1) return site(g, at.x, at.y + (at.y + 1 < g.height), at.z);
    return site(g, at.x + (LANES > 1 || at.x + 1 < g.width), at.y, at.z);
}

INLINE real difference(Grid g, TV tv, Cursor at, int axis, real here, real far) {
    real d = tv.weights[axis] * (far - here);
    return axis < 2 ? d : (at.x + LANE_INDEX < g.width - 1 ? d : ZERO);
}

INLINE real sample_at(Grid g, global const float *image, Cursor at, int channel) {
    return load_unaligned(image + channel * channel_stride(g), at.i);
}

INLINE Components gradient_at(Grid g, TV tv, global const float *image, Cursor at) {
    Components gradient;
    EACH_AXIS(axis) EACH_CHANNEL(c) {
        real far = sample_at(g, image, ahead(g, at, axis), c);
        gradient.at[COMPONENT(axis, c)] = difference(g, tv, at, axis, sample_at(g, image, at, c), far);
    }
    return gradient;
}

// A dual field, or a combination of up to three, formed as it is read. The kind is a constant
// wherever this is inlined, so the choice costs nothing.
typedef struct {
    enum { CURRENT, EXTRAPOLATED, ACCEPTED_MOVE, TRIAL_MOVE } kind;
    global const float *previous, *current, *next;
    float beta;
} Field;

INLINE real field_at(Grid g, Field p, int component, int i) {
    i += component * channel_stride(g);
    real current = load_unaligned(p.current, i);
    if (p.kind == CURRENT) return current;
    if (p.kind == ACCEPTED_MOVE) return load_unaligned(p.next, i) - current;
    real y = current + p.beta * (current - load_unaligned(p.previous, i));
    return p.kind == EXTRAPOLATED ? y : load_unaligned(p.next, i) - y;
}

// D'p, the negative divergence. What precedes a row's first sample is padding or a far edge, zero
// either way, so the width needs no test.
INLINE real adjoint_at(Grid g, TV tv, Field p, Cursor at, int channel) {
    real sum = ZERO;
    EACH_AXIS(axis) {
        int k = COMPONENT(axis, channel);
        bool has_before = axis == 2 || (axis == 1 ? at.y : at.z) > 0;
        int stride = axis == 2 ? 1 : (axis == 1 ? g.pitch : plane_stride(g));
        real before = field_at(g, p, k, at.i - (has_before ? stride : 0));
        real term = tv.weights[axis] * ((has_before ? 1.0f : 0.0f) * before - field_at(g, p, k, at.i));
        sum = axis == FIRST_AXIS ? term : sum + term;
    }
    return sum;
}

INLINE real group_dot(const Components *a, const Components *b, int first) {
    real product = a->at[first] * b->at[first];
    UNROLL for (int k = 1; k < GROUP; k++) product += a->at[first + k] * b->at[first + k];
    return product;
}

INLINE real huber(TV tv, real norm) {
    if (tv.huber == 0.0f) return norm;
    return norm < tv.huber ? norm * norm * (0.5f / tv.huber) : norm - 0.5f * tv.huber;
}

INLINE real tv_value(TV tv, const Components *gradient) {
    real value = ZERO;
    EACH_GROUP(first) value += huber(tv, sqrt(group_dot(gradient, gradient, first)));
    return tv.lambda * value;
}

// The Fenchel-Young gap between a gradient, whose TV is value, and a field.
INLINE real tv_slack(Grid g, TV tv, const Components *gradient, real value, Field field, Cursor at) {
    EACH_COMPONENT(k) {
        real p = field_at(g, field, k, at.i);
        value += p * (0.5f * tv.huber / tv.lambda * p - gradient->at[k]);
    }
    return value;
}
