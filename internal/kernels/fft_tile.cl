// Fourier transforms of a tile of neighbouring lines, in place.
//
// The forward transform decimates in frequency and the inverse in time. Neither sorts anything, since
// a convolution does not care in which order the frequencies lie.
//
// In the CPU shape the lines are the lanes of a vector, and one work-item keeps the tile in its cache.
// In the GPU shape a group shares it, in local memory (LOCAL_TILE 1) unless the lines are too long.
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
    int stages;
    uint radices_low, radices_high;
    // Where the twiddles start in the table. Each stage has radix - 1 for each of its butterflies in a block.
    int twiddles;
} Transform;

#if CPU_SHAPE
// A routine is compiled once, however many kernels call it.
#define ROUTINE static __attribute__((noinline))
#define SHIFT(t) 0
#define FOR_EACH_ITEM(i, count) for (int i = 0, count_ = (count); i < count_; i++)
#define SYNCHRONISE()
#else
#define ROUTINE INLINE
#define SHIFT(t) (t).shift
#define FOR_EACH_ITEM(i, count) for (int i = get_local_id(0); i < (count); i += get_local_size(0))
#define SYNCHRONISE() barrier(TILE_FENCE)
#endif

INLINE int tile_size(Transform t) { return t.length << SHIFT(t); }
INLINE int element_of(Transform t, int i) { return i >> SHIFT(t); }
INLINE int line_of(Transform t, int i) { return i & ((1 << SHIFT(t)) - 1); }

// The tile of this group, among those of a launch that lie `room` apart.
INLINE TILE Complex *own_tile(TILE Complex *tiles, int room) { return LOCAL_TILE ? tiles : tiles + get_group_id(0) * room; }

INLINE void butterfly(TILE Complex *at, long stride, Twiddles w, bool turn, const int radix, const bool inverse) {
    Complex v[MAX_RADIX];
#pragma unroll
    for (int k = 0; k < radix; k++) v[k] = inverse ? swapped(at[k * stride]) : at[k * stride];
    if (!inverse) dft(v, radix);
    if (turn) {
#pragma unroll
        for (int k = 1; k < radix; k++) v[k] = turned(v[k], w[k - 1]);
    }
    if (inverse) dft(v, radix);
#pragma unroll
    for (int k = 0; k < radix; k++) at[k * stride] = inverse ? swapped(v[k]) : v[k];
}

// Splits each block of `block` elements into radix smaller ones, or joins them again.
INLINE void stage_of_radix(TILE Complex *tile, Transform t, int block, Twiddles w, const int radix, const bool inverse) {
    int stride = block / radix << SHIFT(t);
#if CPU_SHAPE
    TILE Complex *end = tile + t.length;
    if (stride == 1) {
        for (; tile < end; tile += radix) butterfly(tile, 1, w, false, radix, inverse);
        return;
    }
    for (; tile < end; tile += block)
        for (long j = 0; j < stride; j++) butterfly(tile + j, stride, w + j * (radix - 1), true, radix, inverse);
#else
    FOR_EACH_ITEM(i, tile_size(t) / radix) {
        int j = (uint)i % (uint)stride;
        butterfly(tile + (i - j) * radix + j, stride, w + element_of(t, j) * (radix - 1), block > radix, radix, inverse);
    }
#endif
}

INLINE void stage(TILE Complex *tile, Transform t, int block, Twiddles table, int radix, const bool inverse) {
    Twiddles w = table + t.twiddles + t.length - block;
    switch (radix) {
    case 2: stage_of_radix(tile, t, block, w, 2, inverse); break;
    case 3: stage_of_radix(tile, t, block, w, 3, inverse); break;
    case 4: stage_of_radix(tile, t, block, w, 4, inverse); break;
    case 5: stage_of_radix(tile, t, block, w, 5, inverse); break;
    case 6: stage_of_radix(tile, t, block, w, 6, inverse); break;
    case 8: stage_of_radix(tile, t, block, w, 8, inverse); break;
#if CPU_SHAPE
    case 10: stage_of_radix(tile, t, block, w, 10, inverse); break;
    case 12: stage_of_radix(tile, t, block, w, 12, inverse); break;
#endif
    }
}

INLINE int radix_of(Transform t, int number) { return (number < 8 ? t.radices_low : t.radices_high) >> 4 * (number & 7) & 15; }

// Both transforms wait for the tile to be written, and return when all of it may be read. With no
// stages they leave it alone.

ROUTINE void forward(TILE Complex *tile, Transform t, int stages, Twiddles table) {
    SYNCHRONISE();
    for (int number = 0, block = t.length; number < stages; block /= radix_of(t, number++)) {
        stage(tile, t, block, table, radix_of(t, number), false);
        SYNCHRONISE();
    }
}

ROUTINE void inverse(TILE Complex *tile, Transform t, int stages, Twiddles table) {
    SYNCHRONISE();
    for (int number = stages - 1, block = 1; number >= 0; number--) {
        block *= radix_of(t, number);
        stage(tile, t, block, table, radix_of(t, number), true);
        SYNCHRONISE();
    }
}
