// A sample's share of the data term: weight * term(min(v, ceiling)). A censored sample has its ceiling
// where the term and its gradient vanish, and any other has none.
#include "fidelity.cl"

typedef struct {
    Term term;
    real weight, ceiling;
    mask observed;
} Sample;

// Applies a signed weight, as compute.Data defines it.
INLINE Sample weigh(real z, real b, real weight) {
    Sample s = {{z, b}, magnitude(weight), (real)INFINITY, (z == z) & (weight != 0.0f)};
    if (FIDELITY == LOGISTIC) return s;
    s.ceiling = weight < 0.0f ? (FIDELITY == SQUARES ? z : z - b) : s.ceiling;
    if (FIDELITY != SQUARES) s.observed &= (weight > 0.0f) | (z > b);
    return s;
}

INLINE real below_ceiling(Sample s, real v, real value) { return v >= s.ceiling ? ZERO : s.weight * value; }

INLINE real sample_value(Sample s, real v) { return below_ceiling(s, v, term_value(s.term, v)); }
INLINE real sample_gradient(Sample s, real v) { return below_ceiling(s, v, term_gradient(s.term, v)); }

// The term's own distance over the part of the move below the ceiling, less what the tangent falls over
// the part above.
INLINE real sample_bregman(Sample s, real v, real d) {
    real headroom = s.ceiling - v, below = headroom > 0.0f ? smaller(d, headroom) : smaller(d - headroom, ZERO);
    real distance = s.weight * term_bregman(s.term, smaller(v, s.ceiling), below);
    return d > below ? distance - sample_gradient(s, v) * (d - below) : distance;
}

#if FIDELITY != LOGISTIC
// The minimiser of sample_value(x) + tilt*x + ridge*x^2/2.
INLINE real sample_minimiser(Sample s, real tilt, real ridge) {
    real unobserved = line_zero(tilt, ridge);
    real best = term_minimiser(s.term, tilt / s.weight, ridge / s.weight);
    return (s.observed & (unobserved <= s.ceiling)) ? best : unobserved;
}
#endif
