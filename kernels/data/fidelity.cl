// The data terms at one sample, as functions of the prediction v, the observation z and the
// background b. FIDELITY picks the term.

#define SQUARES 0
#define KL 1
#define SMOOTH_KL 2
#define WLS 3
#define LOGISTIC 4

typedef struct {
    real z, b;
} Term;

// s - log(1+s), given both s and 1+s. Built-in logarithms would cancel near s = 0, and PoCL's are slow.
INLINE real log_excess(real s, real one_plus_s) {
    // 1+s = 2^exponent (1+r), with 1+r between the roots of 1/2 and 2.
    mask exponent = (as_mask(one_plus_s) - 0x3f3504f3) >> 23;
    real r = exponent == 0 ? s : as_real(as_mask(one_plus_s) - (exponent << 23)) - 1.0f;
    // log(1+r) = 2 atanh(t), and r - 2t = rt.
    real t = r / (2.0f + r), tt = t * t;
    real excess = t * (r - tt * (2.0f / 3 + tt * (2.0f / 5 + tt * (2.0f / 7 + tt * (2.0f / 9)))));
    excess += (s - r) - convert_real(exponent) * M_LN2_F;
    return one_plus_s >= FLT_MIN ? excess : (real)INFINITY;
}

// With no counts the KL term is linear, and any prediction will do.
INLINE real kl_value(Term t, real v) {
    real mean = v + t.b, per_count = 1.0f / t.z;
    return t.z >= FLT_MIN ? t.z * log_excess((mean - t.z) * per_count, mean * per_count) : mean;
}

INLINE real kl_gradient(Term t, real v) { return t.z >= FLT_MIN ? (v + t.b - t.z) / (v + t.b) : ONE; }

INLINE real kl_bregman(Term t, real v, real d) {
    real mean = v + t.b, per_mean = 1.0f / mean;
    return t.z >= FLT_MIN ? t.z * log_excess(d * per_mean, (mean + d) * per_mean) : ZERO;
}

// Where offset + slope*x turns positive, for a slope that is not negative.
INLINE real line_zero(real offset, real slope) {
    return slope > 0.0f ? -offset / slope : (offset > 0.0f ? (real)-INFINITY : (real)INFINITY);
}

// The mean m = x + b solves ridge*m^2 + a*m = z.
INLINE real kl_minimiser(Term t, real tilt, real ridge) {
    real a = 1.0f + tilt - ridge * t.b, root = sqrt(a * a + 4.0f * ridge * t.z);
    real unbounded = ridge > 0.0f ? (root - a) / (2.0f * ridge) : (real)INFINITY;
    return (a > 0.0f ? 2.0f * t.z / (a + root) : unbounded) - t.b;
}

INLINE mask term_outside(Term t, real v) {
    if (FIDELITY != KL) return (mask)0;
    return (t.z >= FLT_MIN) & (v + t.b <= 0.0f);
}

// Each term gives its value, its gradient, value(v+d) - value(v) - d*gradient(v) in a form that does
// not cancel, and the minimiser of value(x) + tilt*x + ridge*x^2/2.
#if FIDELITY == SQUARES
INLINE real term_value(Term t, real v) { return 0.5f * (v - t.z) * (v - t.z); }
INLINE real term_gradient(Term t, real v) { return v - t.z; }
INLINE real term_bregman(Term t, real v, real d) { return 0.5f * d * d; }
INLINE real term_minimiser(Term t, real tilt, real ridge) { return (t.z - tilt) / (1.0f + ridge); }

#elif FIDELITY == KL
#define term_value kl_value
#define term_gradient kl_gradient
#define term_bregman kl_bregman
#define term_minimiser kl_minimiser

#elif FIDELITY == SMOOTH_KL
INLINE real curvature(Term t) { return t.z / (t.b * t.b); }

INLINE real term_value(Term t, real v) {
    real below = smaller(v, ZERO);
    return kl_value(t, v - below) + below * (1.0f - t.z / t.b + 0.5f * curvature(t) * below);
}

INLINE real term_gradient(Term t, real v) { return kl_gradient(t, larger(v, ZERO)) + curvature(t) * smaller(v, ZERO); }

// The distances covered above and below zero, and a term for crossing it.
INLINE real term_bregman(Term t, real v, real d) {
    real v_above = larger(v, ZERO), w_above = larger(v + d, ZERO), v_below = v - v_above, w_below = v + d - w_above;
    real d_above = ((v >= 0.0f) & (v + d >= 0.0f)) ? d : w_above - v_above, d_below = d - d_above;
    real crossing = w_below * t.z * v_above / (t.b * (v_above + t.b)) + curvature(t) * v_below * w_above;
    return kl_bregman(t, v_above, d_above) + 0.5f * curvature(t) * d_below * d_below - crossing;
}

INLINE real term_minimiser(Term t, real tilt, real ridge) {
    real x = kl_minimiser(t, tilt, ridge);
    return x < 0.0f ? line_zero(1.0f - t.z / t.b + tilt, curvature(t) + ridge) : x;
}

#elif FIDELITY == WLS
INLINE real term_gradient(Term t, real v) { return (v - t.z + t.b) / (t.z + t.b); }
INLINE real term_value(Term t, real v) { return 0.5f * (v - t.z + t.b) * term_gradient(t, v); }
INLINE real term_bregman(Term t, real v, real d) { return 0.5f * d * d / (t.z + t.b); }

INLINE real term_minimiser(Term t, real tilt, real ridge) {
    return (t.z - t.b - tilt * (t.z + t.b)) / (1.0f + ridge * (t.z + t.b));
}

#elif FIDELITY == LOGISTIC
INLINE real softplus(real a) {
    real s = exp(-magnitude(a));
    return larger(a, ZERO) + (s - log_excess(s, 1.0f + s));
}

INLINE real sigmoid(real a) {
    real s = exp(-magnitude(a));
    return (a > 0.0f ? ONE : s) / (1.0f + s);
}

// exp(s) - 1 - s, for |s| up to 1.
INLINE real exp_excess(real s) {
    real series = ONE;
    UNROLL for (int n = 11; n > 2; n--) series = 1.0f + series * s * (1.0f / n);
    return 0.5f * s * s * series;
}

INLINE real term_value(Term t, real v) { return softplus(-t.z * v); }
INLINE real term_gradient(Term t, real v) { return -t.z * sigmoid(-t.z * v); }

INLINE real term_bregman(Term t, real v, real d) {
    // The distance is the same with both signs turned, and nothing cancels where the sigmoid is small.
    real a = -magnitude(v), e = v > 0.0f ? -d : d, p = sigmoid(a);
    real excess = exp_excess(e), s = p * (e + excess);
    return magnitude(e) > 1.0f ? softplus(a + e) - softplus(a) - p * e : p * excess - log_excess(s, 1.0f + s);
}
#endif
