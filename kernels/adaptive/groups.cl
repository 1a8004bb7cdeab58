// Collaborative filtering, as compute.Collaboration defines it. WIENER says that the guide is another image.
//
// A work-group takes a run of references along a row, one after the other, and adds each group's windows to the
// image. A launch holds only runs too far apart to touch the same sample, so the sums need no atomics and
// come out the same every time.
#include "cosine.cl"

#define MEMBERS 16
#define STRIDE 3
#define SEARCH_HEIGHT 12
#define SEARCH_WIDTH 15
// A candidate's number is its row times this, plus its column.
#define SEARCH_PITCH 32
#define NUMBER_MASK 1023u
#define AREA (SIDE * SIDE)

// A piece is what one work-item holds of a window's row. EACH_PIECE is FOR_EACH_ITEM for items that take `step` lanes.
#if CPU_SHAPE
#define PIECE 8
typedef float8 piece;
typedef float8 __attribute__((aligned(4))) unaligned_piece;
typedef PASTE(uint, LANES) key;
#define as_key PASTE(as_uint, LANES)
#define EACH_PIECE(i, count, step) for (int i = 0; i < (count); i += (step))
#define PIECE_INDEX (int8)(0, 1, 2, 3, 4, 5, 6, 7)
#else
#define PIECE 1
typedef float piece;
typedef float unaligned_piece;
typedef uint key;
#define as_key as_uint
#define EACH_PIECE(i, count, step) FOR_EACH_ITEM(i, count)
#define PIECE_INDEX 0
#endif
#define PIECE_AT(space, p) (*(space unaligned_piece *)(p))

// Row j holds sample j of each cosine.
constant float samples_of_cosines[AREA] __attribute__((aligned(32))) = {
    C4, C1,  C2,  C3,  C4,  C5,  C6,  C7,  C4, C3,  C6,  -C7, -C4, -C1, -C2, -C5,
    C4, C5,  -C6, -C1, -C4, C7,  C2,  C3,  C4, C7,  -C2, -C5, C4,  C3,  -C6, -C1,
    C4, -C7, -C2, C5,  C4,  -C3, -C6, C1,  C4, -C5, -C6, C1,  -C4, -C7, C2,  -C3,
    C4, -C3, C6,  C7,  -C4, C1,  -C2, C5,  C4, -C1, C2,  -C3, C4,  -C5, C6,  -C7};
constant float taper[SIDE] __attribute__((aligned(32))) = {0.4375f, 0.6875f, 0.875f, 1.0f, 1.0f, 0.875f, 0.6875f, 0.4375f};

typedef struct {
    float threshold, slope, intercept, floor;
    int phase_y, phase_x;
} Collaboration;

// The references of a launch: in every `row_step`th row from `first_row`, `count` runs of `length` columns.
typedef struct {
    int columns, first_row, row_step, first_column, column_step, length, count;
} Runs;

// Gives each candidate a key that sorts as its distance from the reference does, and ends in its number.
INLINE void rank_candidates(Grid g, local uint *keys, Input guide, int reference, int corner, int rows, int columns) {
    EACH_PIECE(n, rows * SEARCH_PITCH, LANES) {
        int column = n % SEARCH_PITCH, i = corner + n / SEARCH_PITCH * g.pitch + column;
        key ranked = (key)UINT_MAX;
        if (column < columns) {
            real sums[4] = {ZERO, ZERO, ZERO, ZERO};
            for (int row = 0; row < SIDE * g.pitch; row += g.pitch) UNROLLED(j, SIDE) {
                real d = load_unaligned(guide, i + row + j) - guide[reference + row + j];
                sums[j % 4] += d * d;
            }
            key distance = as_key((sums[0] + sums[1]) + (sums[2] + sums[3]));
            mask wanted = (column + LANE_INDEX < columns) & (i + LANE_INDEX != reference);
            ranked = wanted ? (distance & ~NUMBER_MASK) | as_key(n + LANE_INDEX) : ranked;
        }
        *(local key *)(keys + n) = ranked;
    }
}

// Finds the least keys in turn. Subtracting what has been passed wraps the earlier ones round to the top.
INLINE void choose_members(local uint *chosen, local const uint *keys, int count) {
    uint passed = 0;
    for (int member = 1; member < MEMBERS; member++) {
        key least = (key)UINT_MAX;
        EACH_PIECE(n, count, LANES) {
            key ahead = *(local const key *)(keys + n) - passed;
            least = ahead < least ? ahead : least;
        }
#if CPU_SHAPE
        uint found = UINT_MAX;
        UNROLLED(lane, LANES) found = ((uint *)&least)[lane] < found ? ((uint *)&least)[lane] : found;
        chosen[member] = found + passed;
#else
        if (least <= UINT_MAX - passed) atomic_min(chosen + member, least + passed);
#endif
        SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
        passed = chosen[member] + 1;
    }
}

INLINE void transform_windows(Grid g, local float *group, Input image, local const int *members) {
    EACH_PIECE(n, MEMBERS * AREA, PIECE) {
        int i = members[n / AREA] + n / SIDE % SIDE * g.pitch;
        piece sum = 0.0f;
        UNROLLED(j, SIDE) sum += image[i + j] * PIECE_AT(constant, samples_of_cosines + SIDE * j + n % SIDE);
        PIECE_AT(local, group + n) = sum;
    }
    SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
    EACH_PIECE(n, MEMBERS * SIDE, PIECE) {
        local float *column = group + n / SIDE * AREA + n % SIDE;
        piece v[SIDE];
        UNROLLED(k, SIDE) v[k] = PIECE_AT(local, column + SIDE * k);
        TO_COSINES(piece, v)
        UNROLLED(k, SIDE) PIECE_AT(local, column + SIDE * k) = v[k];
    }
    SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
}

// One level of the Haar transform across the members, in place. It is its own inverse.
INLINE void haar_level(piece v[MEMBERS], int gap) {
    UNROLLED(m, MEMBERS) if (m % (2 * gap) == 0) {
        piece a = M_SQRT1_2_F * v[m], b = M_SQRT1_2_F * v[m + gap];
        v[m] = a + b, v[m + gap] = a - b;
    }
}

INLINE void read_across(piece v[MEMBERS], local const float *coefficient) {
    UNROLLED(m, MEMBERS) v[m] = PIECE_AT(local const, coefficient + AREA * m);
    UNROLLED(level, 4) haar_level(v, 1 << level);
}

// Shrinks the group, and leaves in `residual` the variance that remains in each coefficient of a window.
INLINE void shrink_group(local float *group, local const float *guide_group, local float *residual, Input spectrum, float variance,
                         float threshold) {
    EACH_PIECE(n, AREA, PIECE) {
        piece gain[MEMBERS], v[MEMBERS], noise = variance * PIECE_AT(global const, spectrum + n), remaining = 0.0f;
        piece scale = 1.0f / (threshold * noise);
        read_across(gain, guide_group + n);
        UNROLLED(m, MEMBERS) {
            piece r = gain[m] * gain[m] * scale;
            gain[m] = 1.0f - 1.0f / (1.0f + (WIENER ? r : (r * r) * (r * r)));
            if (m == 0) gain[m] = n + PIECE_INDEX == 0 ? (piece)1.0f : gain[m];
            remaining += gain[m] * gain[m];
        }
        AFTER(n, remaining);
        read_across(v, group + n);
        UNROLLED(m, MEMBERS) v[m] *= gain[m];
        UNROLLED(level, 4) haar_level(v, 8 >> level);
        UNROLLED(m, MEMBERS) PIECE_AT(local, group + n + AREA * m) = v[m];
        PIECE_AT(local, residual + n) = remaining * noise;
    }
    SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
}

INLINE void aggregate(Grid g, global float *sums, global float *weights, local float *group, local const int *members,
                     local const float *residual) {
    EACH_PIECE(n, MEMBERS * SIDE, PIECE) {
        local float *column = group + n / SIDE * AREA + n % SIDE;
        piece v[SIDE];
        UNROLLED(k, SIDE) v[k] = PIECE_AT(local, column + SIDE * k);
        FROM_COSINES(piece, v)
        UNROLLED(k, SIDE) PIECE_AT(local, column + SIDE * k) = v[k];
    }
    SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
    float4 parts = 0.0f;
    for (int n = 0; n < AREA; n += 4) parts += *(local const float4 *)(residual + n);
    float group_weight = 1.0f / ((parts.x + parts.y) + (parts.z + parts.w));
    for (int member = 0; member < MEMBERS; member++) {
        EACH_PIECE(n, AREA, PIECE) {
            int row = n / SIDE, column = n % SIDE, i = members[member] + row * g.pitch + column;
            piece value = 0.0f, weight = group_weight * taper[row] * PIECE_AT(constant, taper + column);
            UNROLLED(k, SIDE) value += group[member * AREA + row * SIDE + k] * PIECE_AT(constant, cosines + SIDE * k + column);
            PIECE_AT(global, sums + i) += weight * value;
            PIECE_AT(global, weights + i) += weight;
        }
        SYNCHRONISE(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    }
}

kernel void filter_groups(Grid g, global float *sums, global float *weights, Runs runs, Input noisy, Input guide,
                          Input spectrum, Collaboration how) {
    local uint keys[(2 * SEARCH_HEIGHT + 1) * SEARCH_PITCH] __attribute__((aligned(64))), chosen[MEMBERS];
    local int members[MEMBERS];
    local float groups[(1 + WIENER) * MEMBERS * AREA] __attribute__((aligned(64))), residual[AREA] __attribute__((aligned(64)));
    local float *guide_group = groups + WIENER * MEMBERS * AREA;

    int job = get_group_id(0), row = runs.first_row + job / runs.count * runs.row_step;
    int first = runs.first_column + job % runs.count * runs.column_step, last = min(first + runs.length, runs.columns);
    int y = clamp(STRIDE * row - how.phase_y, 0, g.height - SIDE), top = max(y - SEARCH_HEIGHT, 0);
    int rows = min(y + SEARCH_HEIGHT, g.height - SIDE) - top + 1;
    for (int column = first; column < last; column++) {
        int x = clamp(STRIDE * column - how.phase_x, 0, g.width - SIDE), start = max(x - SEARCH_WIDTH, 0);
        int reference = y * g.pitch + x, corner = top * g.pitch + start;
        rank_candidates(g, keys, guide, reference, corner, rows, min(x + SEARCH_WIDTH, g.width - SIDE) - start + 1);
        FOR_EACH_ITEM(m, MEMBERS) chosen[m] = UINT_MAX;
        SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
        choose_members(chosen, keys, rows * SEARCH_PITCH);
        FOR_EACH_ITEM(m, MEMBERS) {
            int n = chosen[m] & NUMBER_MASK;
            members[m] = m == 0 ? reference : corner + n / SEARCH_PITCH * g.pitch + n % SEARCH_PITCH;
        }
        SYNCHRONISE(CLK_LOCAL_MEM_FENCE);

        float variance = 0.0f;
        for (int c = 0, offset = 0; c < g.channels; c++, offset += channel_stride(g)) {
            transform_windows(g, groups, noisy + offset, members);
            if (WIENER) transform_windows(g, guide_group, guide + offset, members);
            if (c == 0) {
                float level = 0.0f;
                UNROLLED(m, MEMBERS) level += guide_group[AREA * m];
                variance = fmax(how.slope * level / (SIDE * MEMBERS) + how.intercept, how.floor);
                SYNCHRONISE(CLK_LOCAL_MEM_FENCE);
            }
            shrink_group(groups, guide_group, residual, spectrum, variance, how.threshold);
            aggregate(g, sums + offset, weights + offset, groups, members, residual);
        }
    }
}

kernel void normalise_groups(Grid g, global float *sums, Input weights) {
    FOR_EACH_SAMPLE(at, g) store(sums, at.i, inside(g, at, load(sums, at.i) / load(weights, at.i)));
}
