// Optional buffers, and the point x + beta*move that the sample-by-sample passes start from.

typedef global const float *Source;

INLINE real load_or(Source optional, int i, float otherwise) { return optional ? load(optional, i) : (real)otherwise; }

// A NaN stays a NaN, so that a failed step is seen to fail.
INLINE real clip(real x, float lower, float upper) { return x < lower ? (real)lower : (x > upper ? (real)upper : x); }

#define POINT Source x, Source move, float beta
#define POINT_OFFSET(i) (beta * load_or(move, i, 0.0f))
