// Complex numbers, and discrete Fourier transforms of a few of them in registers.

typedef struct __attribute__((aligned(8 * LANES))) {
    real re, im;
} Complex;

// Assigning a whole struct in memory would compile to a copy in narrower vectors.
#define GET(place) complex_of((place).re, (place).im)
#define PUT(place, value)         \
    do {                          \
        Complex value_ = (value); \
        (place).re = value_.re;   \
        (place).im = value_.im;   \
    } while (0)

// A complex number that all lanes share.
typedef float2 Twiddle;

INLINE Complex complex_of(real re, real im) {
    Complex c = {re, im};
    return c;
}

INLINE Complex plus(Complex a, Complex b) { return complex_of(a.re + b.re, a.im + b.im); }
INLINE Complex minus(Complex a, Complex b) { return complex_of(a.re - b.re, a.im - b.im); }
INLINE Complex scaled(float k, Complex a) { return complex_of(k * a.re, k * a.im); }
INLINE Complex plus_scaled(Complex a, float k, Complex b) { return complex_of(a.re + k * b.re, a.im + k * b.im); }
INLINE Complex times_minus_i(Complex a) { return complex_of(a.im, -a.re); }
INLINE Complex times(Complex a, Complex b) { return complex_of(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re); }
INLINE Complex twiddled(Complex a, Twiddle w) { return times(a, complex_of((real)w.x, (real)w.y)); }

// Swapping the parts before and after a transform gives its inverse, unscaled.
INLINE Complex swapped(Complex a) { return complex_of(a.im, a.re); }

// Each of these transforms v[0], v[s], v[2s] and so on, in place.

INLINE void dft2(Complex *v, const int s) {
    Complex first = v[0];
    v[0] = plus(first, v[s]);
    v[s] = minus(first, v[s]);
}

INLINE void dft3(Complex *v, const int s) {
    const float sine = 0.866025403784438647f;
    Complex sum = plus(v[s], v[2 * s]), odd = times_minus_i(minus(v[s], v[2 * s])), even = plus_scaled(v[0], -0.5f, sum);
    v[0] = plus(v[0], sum);
    v[s] = plus_scaled(even, sine, odd);
    v[2 * s] = plus_scaled(even, -sine, odd);
}

INLINE void dft4(Complex *v, const int s) {
    Complex a = plus(v[0], v[2 * s]), b = minus(v[0], v[2 * s]);
    Complex c = plus(v[s], v[3 * s]), d = times_minus_i(minus(v[s], v[3 * s]));
    v[0] = plus(a, c);
    v[s] = plus(b, d);
    v[2 * s] = minus(a, c);
    v[3 * s] = minus(b, d);
}

INLINE void dft5(Complex *v, const int s) {
    const float cos1 = 0.309016994374947424f, cos2 = -0.809016994374947424f;
    const float sin1 = 0.951056516295153572f, sin2_over_sin1 = 0.618033988749894848f;
    Complex sum1 = plus(v[s], v[4 * s]), sum2 = plus(v[2 * s], v[3 * s]);
    Complex difference1 = minus(v[s], v[4 * s]), difference2 = minus(v[2 * s], v[3 * s]);
    Complex even1 = plus_scaled(plus_scaled(v[0], cos1, sum1), cos2, sum2);
    Complex even2 = plus_scaled(plus_scaled(v[0], cos2, sum1), cos1, sum2);
    Complex odd1 = times_minus_i(plus_scaled(difference1, sin2_over_sin1, difference2));
    Complex odd2 = times_minus_i(plus_scaled(difference2, -sin2_over_sin1, difference1));
    v[0] = plus(v[0], plus(sum1, sum2));
    v[s] = plus_scaled(even1, sin1, odd1);
    v[2 * s] = plus_scaled(even2, -sin1, odd2);
    v[3 * s] = plus_scaled(even2, sin1, odd2);
    v[4 * s] = plus_scaled(even1, -sin1, odd1);
}

INLINE void dft8(Complex *v) {
    const float root_half = 0.707106781186547524f;
    dft4(v, 2);
    dft4(v + 1, 2);
    Complex even0 = v[0], even1 = v[2], even2 = v[4], even3 = v[6];
    Complex odd0 = v[1], odd1 = plus(v[3], times_minus_i(v[3])), odd2 = times_minus_i(v[5]), odd3 = minus(times_minus_i(v[7]), v[7]);
    v[0] = plus(even0, odd0);
    v[1] = plus_scaled(even1, root_half, odd1);
    v[2] = plus(even2, odd2);
    v[3] = plus_scaled(even3, root_half, odd3);
    v[4] = minus(even0, odd0);
    v[5] = plus_scaled(even1, -root_half, odd1);
    v[6] = minus(even2, odd2);
    v[7] = plus_scaled(even3, -root_half, odd3);
}

// A GPU's work-item has too few registers for the larger radices.
#define MAX_RADIX (CPU_SHAPE ? 12 : 8)

// A loop that is unrolled even where its count becomes a constant only after inlining.
#define EACH_POINT(i, count) UNROLLED(i, MAX_RADIX) if (i < (count))

// Good's algorithm: when a and b share no factor, reordering takes the place of twiddles.
#define COPRIME_DFT(name, a, b)                                                       \
    INLINE void name(Complex *v) {                                                    \
        Complex grid[a * b];                                                          \
        EACH_POINT(i, a * b) PUT(grid[i], GET(v[(i / b * b + i % b * a) % (a * b)])); \
        EACH_POINT(row, a) dft##b(grid + row * b, 1);                                 \
        EACH_POINT(column, b) dft##a(grid + column, b);                               \
        EACH_POINT(i, a * b) PUT(v[i], GET(grid[i % a * b + i % b]));                 \
    }

COPRIME_DFT(dft6, 2, 3)
#if CPU_SHAPE
COPRIME_DFT(dft10, 2, 5)
COPRIME_DFT(dft12, 4, 3)
#endif

INLINE void dft(Complex *v, const int radix) {
    if (radix == 2) dft2(v, 1);
    if (radix == 3) dft3(v, 1);
    if (radix == 4) dft4(v, 1);
    if (radix == 5) dft5(v, 1);
    if (radix == 6) dft6(v);
    if (radix == 8) dft8(v);
#if CPU_SHAPE
    if (radix == 10) dft10(v);
    if (radix == 12) dft12(v);
#endif
}
