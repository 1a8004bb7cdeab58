// The arithmetic of the TV proximal problem's dual, shared by both shapes: the image of a field, and
// the projected step. WEIGHTED gives each sample its own step.
#include "differences.cl"

typedef struct {
    Grid g;
    TV tv;
    global const float *target, *steps;
    float step, lower;
} Prox;

#define PROX Grid g, TV tv, global const float *target, float step, global const float *steps, float lower
#define OPEN_PROX {g, tv, target, steps, step, lower}

typedef struct {
    float tau, beta, averaging;
} DualStep;

INLINE real step_at(const Prox *prox, Cursor at, int channel) {
    return WEIGHTED ? sample_at(prox->g, prox->steps, at, channel) : (real)prox->step;
}

INLINE real unconstrained_at(const Prox *prox, Field p, Cursor at, int channel) {
    real adjoint = adjoint_at(prox->g, prox->tv, p, at, channel);
    return sample_at(prox->g, prox->target, at, channel) - step_at(prox, at, channel) * adjoint;
}

INLINE Pixel primal_at(const Prox *prox, Field p, Cursor at) {
    Pixel u;
    EACH_CHANNEL(c) {
        u.at[c] = larger(unconstrained_at(prox, p, at, c), (real)prox->lower);
        IN_TURN(at, u.at[c]);
    }
    return u;
}

// The image of a field at a site and at the next along each axis. A traversal fills in what it
// already holds from the site before.
typedef struct {
    Pixel here, far[3];
} Stencil;

INLINE Stencil stencil_at(const Prox *prox, Field p, Cursor at) {
    Stencil u;
    u.here = primal_at(prox, p, at);
    EACH_AXIS(axis) u.far[axis] = primal_at(prox, p, ahead(prox->g, at, axis));
    return u;
}

INLINE Components stencil_gradient(const Prox *prox, const Stencil *u, Cursor at) {
    Components gradient;
    EACH_AXIS(axis) EACH_CHANNEL(c) {
        gradient.at[COMPONENT(axis, c)] = difference(prox->g, prox->tv, at, axis, u->here.at[c], u->far[axis].at[c]);
    }
    return gradient;
}

// The dual's metric: the largest mean of the steps at the two ends of a difference. It stays positive
// in the padding.
INLINE real metric_at(const Prox *prox, Cursor at) {
    if (!WEIGHTED) return (real)prox->step;
    real most = (real)1e-30f;
    EACH_CHANNEL(c) {
        IN_TURN(at, most);
        real here = step_at(prox, at, c);
        EACH_AXIS(axis) {
            real far = step_at(prox, ahead(prox->g, at, axis), c);
            if (axis == 2) far = at.x + LANE_INDEX < prox->g.width - 1 ? far : here;
            most = larger(here + far, most);
        }
    }
    return 0.5f * most;
}

// The factor that shrinks components of this norm by the prox of Huber's conjugate, and projects them onto the ball of radius lambda.
INLINE real projection(TV tv, real sigma, real norm_sq) {
    real radius = tv.lambda + sigma * tv.huber;
    // A device's division need not give exactly one.
    real within = tv.huber > 0.0f ? tv.lambda / radius : ONE;
    return norm_sq > radius * radius ? tv.lambda * rsqrt(norm_sq) : within;
}

// The projection of y + sigma*Du.
INLINE Components dual_step_at(const Prox *prox, Field y, const Stencil *u, Cursor at, float tau) {
    real sigma = tau / metric_at(prox, at);
    Components p = stencil_gradient(prox, u, at);
    EACH_COMPONENT(k) {
        IN_TURN(at, k > 0 ? p.at[k - 1] : sigma);
        p.at[k] = field_at(prox->g, y, k, at.i) + sigma * p.at[k];
    }
    EACH_GROUP(first) {
        real factor = projection(prox->tv, sigma, group_dot(&p, &p, first));
        UNROLLED(k, GROUP) p.at[first + k] *= factor;
    }
    return p;
}

// Stores a step's new field, and moves the average towards the image that it started from.
INLINE void store_step(Grid g, Cursor at, global float *next, const Components *p, global float *average, const Pixel *u,
                       float averaging) {
    EACH_COMPONENT(k) {
        IN_TURN(at, p->at[k]);
        store(next, k * channel_stride(g) + at.i, p->at[k]);
    }
    EACH_CHANNEL(c) {
        real mean = sample_at(g, average, at, c);
        store(average, c * channel_stride(g) + at.i, mean + averaging * (u->at[c] - mean));
    }
}

typedef struct {
    Sum bregman, step_sq, restart;
} TrialSums;

#define EMIT_TRIAL_SUMS(sums) \
    EMIT_SUM(0, (sums).bregman); \
    EMIT_SUM(1, (sums).step_sq); \
    EMIT_SUM(2, (sums).restart)

// Adds a site's share of the step's length and of the restart product, given its new field.
INLINE void add_move(TrialSums *sums, const Prox *prox, Field y, const Components *p, Cursor at) {
    real step_sq = ZERO, restart = ZERO, metric = metric_at(prox, at);
    EACH_COMPONENT(k) {
        IN_TURN(at, restart);
        real d = p->at[k] - field_at(prox->g, y, k, at.i);
        step_sq += d * d;
        restart += d * (sample_at(prox->g, y.current, at, k) - p->at[k]);
    }
    add(&sums->step_sq, metric * step_sq);
    add(&sums->restart, metric * restart);
}

// Adds one sample's share of the Bregman distance, given D' of the step there.
INLINE void add_bregman(TrialSums *sums, const Prox *prox, real adjoint, Cursor at, int channel) {
    add(&sums->bregman, 0.5f * step_at(prox, at, channel) * adjoint * adjoint);
}
