// Fourier transforms of a tile of neighbouring lines, in place.
//
// The forward transform decimates in frequency and the inverse in time. Neither sorts anything, since
// a convolution does not care in which order the frequencies lie.
//
// In the CPU shape the lines are the lanes of a vector, and one work-item keeps the tile in its cache.
// In the GPU shape a group shares it, in local memory (LOCAL_TILE 1) unless the lines are too long even
// to be cut into parts that fit.
#include "butterfly.cl"

#if LOCAL_TILE
#define TILE local
#define TILE_FENCE CLK_LOCAL_MEM_FENCE
#else
#define TILE global
#define TILE_FENCE CLK_GLOBAL_MEM_FENCE
#endif

typedef global const Twiddle *restrict Twiddles;

typedef struct {
    // Element p of line c is at (p << shift) + c of the tile.
    int length, shift;
    // Four bits a stage, the first stage lowest.
    int stages, butterflies;
    uint radices_low, radices_high;
    // Where the twiddles start in the table. Each stage has radix - 1 for each of its butterflies in a block.
    int twiddles;
} Transform;

#if CPU_SHAPE
// A routine is compiled once, however many kernels call it.
#define ROUTINE static __attribute__((noinline))
#define SHIFT(t) 0
#else
#define ROUTINE INLINE
#define SHIFT(t) (t).shift
#endif

// Memory that will be wanted soon: `count` pairs of vectors, `gap` floats apart, at every `step` floats.
// A CPU fetches `pace` of them with each butterfly, so that it computes while it waits for memory.
typedef struct {
    global const float *next;
    long count, gap, step, pace;
} Prefetch;

INLINE Prefetch prefetch_of(global const void *first, int count, int gap, int step) {
    Prefetch a = {(global const float *)first, count, gap, step, 0};
    return a;
}

INLINE Prefetch paced(Prefetch a, Transform t) {
    Prefetch spread = {a.next, a.count, a.gap, a.step, (int)a.count / (t.butterflies + 1) + 1};
    return spread;
}

INLINE void prefetch_some(Prefetch *a) {
#if CPU_SHAPE && (defined(__x86_64__) || defined(__aarch64__))
    long count = a->pace < a->count ? a->pace : a->count;
    a->count -= count;
#pragma nounroll
    for (; count > 0; count--, a->next += a->step) {
        __builtin_prefetch((const void *)(size_t)a->next, 0, 2);
        __builtin_prefetch((const void *)(size_t)(a->next + a->gap), 0, 2);
    }
#endif
}

INLINE int tile_size(Transform t) { return t.length << SHIFT(t); }
INLINE int element_of(Transform t, int i) { return i >> SHIFT(t); }
INLINE int line_of(Transform t, int i) { return i & ((1 << SHIFT(t)) - 1); }

// Kernels end their parameters with TILES. In global memory the groups' tiles lie `tile_stride` apart.
#define TILES Twiddles table, TILE Complex *tiles, int tile_stride
#define OWN_TILE (LOCAL_TILE ? tiles : tiles + get_group_id(0) * tile_stride)

INLINE void butterfly(TILE Complex *at, long stride, Twiddles w, bool twiddle, const int radix, const bool inverse) {
    Complex v[MAX_RADIX];
    EACH_POINT(k, radix) v[k] = inverse ? swapped(GET(at[k * stride])) : GET(at[k * stride]);
    if (!inverse) dft(v, radix);
    if (twiddle) EACH_POINT(k, radix - 1) v[k + 1] = twiddled(v[k + 1], w[k]);
    if (inverse) dft(v, radix);
    EACH_POINT(k, radix) PUT(at[k * stride], inverse ? swapped(v[k]) : v[k]);
}

// Splits each block of `block` elements into radix smaller ones, or joins them again.
INLINE void stage_of_radix(TILE Complex *tile, Transform t, int block, Twiddles w, Prefetch *ahead, const int radix, const bool inverse) {
    int stride = block / radix << SHIFT(t);
#if CPU_SHAPE
    TILE Complex *end = tile + t.length;
    if (stride == 1) {
        for (; tile < end; tile += radix) {
            prefetch_some(ahead);
            butterfly(tile, 1, w, false, radix, inverse);
        }
        return;
    }
    for (; tile < end; tile += block)
        for (long j = 0; j < stride; j++) {
            prefetch_some(ahead);
            butterfly(tile + j, stride, w + j * (radix - 1), true, radix, inverse);
        }
#else
    FOR_EACH_ITEM(i, tile_size(t) / radix) {
        int j = (uint)i % (uint)stride;
        butterfly(tile + (i - j) * radix + j, stride, w + element_of(t, j) * (radix - 1), block > radix, radix, inverse);
    }
#endif
}

INLINE void stage(TILE Complex *tile, Transform t, int block, Twiddles table, Prefetch *ahead, int radix, const bool inverse) {
    Twiddles w = table + t.twiddles + t.length - block;
    switch (radix) {
    case 2: stage_of_radix(tile, t, block, w, ahead, 2, inverse); break;
    case 3: stage_of_radix(tile, t, block, w, ahead, 3, inverse); break;
    case 4: stage_of_radix(tile, t, block, w, ahead, 4, inverse); break;
    case 5: stage_of_radix(tile, t, block, w, ahead, 5, inverse); break;
    case 6: stage_of_radix(tile, t, block, w, ahead, 6, inverse); break;
    case 8: stage_of_radix(tile, t, block, w, ahead, 8, inverse); break;
#if CPU_SHAPE
    case 10: stage_of_radix(tile, t, block, w, ahead, 10, inverse); break;
    case 12: stage_of_radix(tile, t, block, w, ahead, 12, inverse); break;
#endif
    }
}

// Two shifts pick the four bits. LLVM would turn a mask into a 4-bit switch, which Oclgrind gets wrong.
INLINE int radix_of(Transform t, int number) { return (number < 8 ? t.radices_low : t.radices_high) << (28 - 4 * (number & 7)) >> 28; }

// Both transforms wait for the tile to be written, and return when all of it may be read. With no
// stages they leave it alone.

ROUTINE void forward(TILE Complex *tile, Transform t, int stages, Twiddles table, Prefetch wanted) {
    Prefetch ahead = paced(wanted, t);
    SYNCHRONISE(TILE_FENCE);
    for (int number = 0, block = t.length; number < stages; block /= radix_of(t, number++)) {
        stage(tile, t, block, table, &ahead, radix_of(t, number), false);
        SYNCHRONISE(TILE_FENCE);
    }
}

ROUTINE void inverse(TILE Complex *tile, Transform t, int stages, Twiddles table, Prefetch wanted) {
    Prefetch ahead = paced(wanted, t);
    SYNCHRONISE(TILE_FENCE);
    for (int number = stages - 1, block = 1; number >= 0; number--) {
        block *= radix_of(t, number);
        stage(tile, t, block, table, &ahead, radix_of(t, number), true);
        SYNCHRONISE(TILE_FENCE);
    }
}
