// The prelude of every program: one arithmetic type and one traversal, in two shapes.
//
// GPU shape (CPU_SHAPE 0): LANES is 1, and neighbouring work-items take neighbouring samples.
// CPU shape (CPU_SHAPE 1): a group is one work-item, which sweeps its share of the rows LANES (4, 8 or
// 16) samples at a time.
//
// Rows are padded to a multiple of LANES, and the padding always holds zeros. In the CPU shape one
// more vector follows the last row, so a load may run past a row's end. The host keeps buffers under
// 2^31 samples, so that an int indexes them, and under 4 GiB in the GPU shape.

#define PASTE_(a, b) a##b
#define PASTE(a, b) PASTE_(a, b)
#define INLINE static inline __attribute__((always_inline))

// Small private arrays stay in registers only if the loops over them are unrolled.
#define UNROLL _Pragma("unroll")
#define UNROLLED(i, count) UNROLL for (int i = 0; i < (count); i++)

// Makes the loads at an index wait for a value. AMD's compiler would start all those of a wide stencil
// at once, and keep whatever it might need again, which leaves registers for too few waves.
#ifdef __AMDGCN__
#define AFTER(index, value) __asm__ volatile("" : "+v"(index) : "v"(value))
#else
#define AFTER(index, value)
#endif

#if !CPU_SHAPE
// The host cuts a long launch into slices of its groups, to keep clear of a watchdog. A slice brings the number of all
// the groups and of its own first one as the offsets of two more dimensions, so that kernels see the whole launch.
INLINE size_t groups_of_launch(void) { return get_global_offset(1) ? get_global_offset(1) : get_num_groups(0); }
INLINE size_t group_of_launch(void) { return get_global_offset(2) + get_group_id(0); }
#define get_num_groups(dimension) groups_of_launch()
#define get_group_id(dimension) group_of_launch()
#define get_global_size(dimension) (groups_of_launch() * get_local_size(0))
#endif

typedef global const float *restrict Input;
typedef global float *restrict Output;

#if LANES == 1
typedef float real;
typedef int mask;
#define as_real as_float
#define as_mask as_int
#define convert_real convert_float
#define convert_mask convert_int
#define LANE_INDEX 0
// An offset of 32 bits from a uniform pointer takes one register, which buffers of one layout share.
// A whole address would take two for each.
#define load(p, i) (*(global const float *)((global const char *)(p) + 4u * (uint)(i)))
#define load_unaligned load
#define store(p, i, value) (*(global float *)((global char *)(p) + 4u * (uint)(i)) = (value))
#define store_unaligned store
#else
typedef PASTE(float, LANES) real;
typedef PASTE(int, LANES) mask;
#define as_real PASTE(as_float, LANES)
#define as_mask PASTE(as_int, LANES)
#define convert_real PASTE(convert_float, LANES)
#define convert_mask PASTE(convert_int, LANES)
#define LANE_INDEX_4 (int4)(0, 1, 2, 3)
#define LANE_INDEX_8 (int8)(LANE_INDEX_4, LANE_INDEX_4 + 4)
#define LANE_INDEX_16 (int16)(LANE_INDEX_8, LANE_INDEX_8 + 8)
#define LANE_INDEX PASTE(LANE_INDEX_, LANES)
typedef real __attribute__((aligned(4))) unaligned_real;
#define load(p, i) (*(global const real *)((p) + (i)))
#define load_unaligned(p, i) (*(global const unaligned_real *)((p) + (i)))
#define store(p, i, value) (*(global real *)((p) + (i)) = (value))
#define store_unaligned(p, i, value) (*(global unaligned_real *)((p) + (i)) = (value))
#endif

#define ZERO ((real)0.0f)
#define ONE ((real)1.0f)

// Comparisons compile to one instruction everywhere; PoCL's fmin and fmax do not. A NaN in a gives b.
INLINE real larger(real a, real b) { return a > b ? a : b; }
INLINE real smaller(real a, real b) { return a < b ? a : b; }
INLINE real magnitude(real a) { return as_real(as_mask(a) & 0x7fffffff); }

// The layout of a buffer, passed by value.
typedef struct {
    int channels, depth, height, width, pitch;
} Grid;

INLINE int plane_stride(Grid g) { return g.height * g.pitch; }
INLINE int channel_stride(Grid g) { return g.depth * g.height * g.pitch; }

// A position in a traversal: i indexes the buffer, and z runs on through the channels.
typedef struct {
    int i, x, y, z, end;
} Cursor;

INLINE Cursor cursor_at(Grid g, int i, int end) {
    int row = i / g.pitch;
    int z = row / g.height;
    Cursor at = {i, i - row * g.pitch, row - z * g.height, z, end};
    return at;
}

#if CPU_SHAPE
// Each work-item takes one share of count things. This is the first of a share.
INLINE int share_start(int count, int share) { return (long)count * share / (long)get_global_size(0); }

INLINE Cursor first(Grid g, int samples) {
    int vectors = samples / LANES, share = get_global_id(0);
    return cursor_at(g, share_start(vectors, share) * LANES, share_start(vectors, share + 1) * LANES);
}

INLINE Cursor next_row(Grid g, Cursor at) {
    bool last = at.y + 1 == g.height;
    Cursor below = {at.i - at.x + g.pitch, 0, last ? 0 : at.y + 1, at.z + last, at.end};
    return below;
}

// A loop over rows around one along the row lets the compiler hoist whatever depends on y and z.
#define FOR_EACH_OF(at, g, samples)                                                    \
    for (Cursor row_ = first(g, samples); row_.i < row_.end; row_ = next_row(g, row_)) \
        for (Cursor at = row_; at.x < (g).pitch && at.i < at.end; at.i += LANES, at.x += LANES)
#else
#define FOR_EACH_OF(at, g, samples)                                          \
    for (Cursor at = cursor_at(g, get_global_id(0), samples); at.i < at.end; \
         at = cursor_at(g, at.i + (int)get_global_size(0), at.end))
#endif

// Visits every sample of every channel, whatever the number of groups.
#define FOR_EACH_SAMPLE(at, g) FOR_EACH_OF(at, g, (g).channels * channel_stride(g))
// Visits the first channel only, for kernels that couple the channels.
#define FOR_EACH_PIXEL(at, g) FOR_EACH_OF(at, g, channel_stride(g))

// FOR_EACH_TASK deals tasks out to the groups of a launch, and FOR_EACH_ITEM a task's items to the work-items of a
// group, which SYNCHRONISE joins.
#if CPU_SHAPE
#define FOR_EACH_TASK(task, count) \
    for (int task = share_start(count, get_global_id(0)), end_ = share_start(count, get_global_id(0) + 1); task < end_; task++)
#define FOR_EACH_ITEM(i, count) for (int i = 0, count_ = (count); i < count_; i++)
#define SYNCHRONISE(memory)
#else
#define FOR_EACH_TASK(task, count) for (int task = get_group_id(0); task < (count); task += get_num_groups(0))
#define FOR_EACH_ITEM(i, count) for (int i = get_local_id(0); i < (count); i += get_local_size(0))
#define SYNCHRONISE(memory) barrier(memory)
#endif

// Zeroes the lanes that lie in a row's padding.
INLINE real inside(Grid g, Cursor at, real value) {
#if LANES == 1
    return value;
#else
    return at.x + LANE_INDEX < g.width ? value : ZERO;
#endif
}

// A compensated running sum: its error does not grow with the number of terms.
typedef struct {
    real value, lost;
} Sum;

#define EMPTY_SUM {ZERO, ZERO}

INLINE void add(Sum *sum, real term) {
    real corrected = term - sum->lost;
    real value = sum->value + corrected;
    sum->lost = (value - sum->value) - corrected;
    sum->value = value;
}

// A kernel with sums ends its parameters with SUMS, and every work-item calls EMIT_SUM or EMIT_MAX
// once for each. Group g leaves its part of sum n in partials[(first_slot + n) * groups + g].
#define SUMS global float *partials, int first_slot, local float *scratch
#define EMIT_SUM(n, sum) emit(partials, first_slot + (n), scratch, (sum).value - (sum).lost, false)
#define EMIT_MAX(n, value) emit(partials, first_slot + (n), scratch, value, true)

INLINE float merge(float a, float b, bool maximum) { return maximum ? fmax(a, b) : a + b; }

// Merges a value over the lanes and the work-items of a group, as a tree in a fixed order. The group
// may have any size. Only its first work-item gets the result.
INLINE float merge_group(local float *scratch, real value, bool maximum) {
#if CPU_SHAPE
    float lanes[LANES];
    PASTE(vstore, LANES)(value, 0, lanes);
    for (int width = LANES / 2; width > 0; width /= 2)
        for (int lane = 0; lane < width; lane++) lanes[lane] = merge(lanes[lane], lanes[lane + width], maximum);
    return lanes[0];
#else
    int id = get_local_id(0);
    scratch[id] = value;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int count = get_local_size(0); count > 1; count = (count + 1) / 2) {
        int partner = id + (count + 1) / 2;
        if (partner < count) scratch[id] = merge(scratch[id], scratch[partner], maximum);
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    return scratch[id];
#endif
}

INLINE void emit(global float *partials, int slot, local float *scratch, real value, bool maximum) {
    float merged = merge_group(scratch, value, maximum);
    if (get_local_id(0) == 0) partials[slot * get_num_groups(0) + get_group_id(0)] = merged;
}
