// The orthonormal cosine transform (DCT-II) of 8 samples.

#define SIDE 8

// cos(n pi/16)/2
#define C1 0.490392640f
#define C2 0.461939766f
#define C3 0.415734806f
#define C4 0.353553391f
#define C5 0.277785117f
#define C6 0.191341716f
#define C7 0.097545161f

// Row k is the cosine of frequency k.
constant float cosines[SIDE * SIDE] __attribute__((aligned(32))) = {
    C4, C4,  C4,  C4,  C4,  C4,  C4,  C4,  C1, C3,  C5,  C7,  -C7, -C5, -C3, -C1,
    C2, C6,  -C6, -C2, -C2, -C6, C6,  C2,  C3, -C7, -C1, -C5, C5,  C1,  C7,  -C3,
    C4, -C4, -C4, C4,  C4,  -C4, -C4, C4,  C5, -C1, C7,  C3,  -C3, -C7, C1,  -C5,
    C6, -C2, C2,  -C6, -C6, C2,  -C2, C6,  C7, -C5, C3,  -C1, C1,  -C3, C5,  -C7};

// These work in place on an array of any vector type. The odd half of the matrix is symmetric.
#define ODD_0(a, b, c, d) (C1 * (a) + C3 * (b) + C5 * (c) + C7 * (d))
#define ODD_1(a, b, c, d) (C3 * (a) - C7 * (b) - C1 * (c) - C5 * (d))
#define ODD_2(a, b, c, d) (C5 * (a) - C1 * (b) + C7 * (c) + C3 * (d))
#define ODD_3(a, b, c, d) (C7 * (a) - C5 * (b) + C3 * (c) - C1 * (d))

#define TO_COSINES(type, v)                                                                       \
    {                                                                                             \
        type s0 = v[0] + v[7], s1 = v[1] + v[6], s2 = v[2] + v[5], s3 = v[3] + v[4];              \
        type d0 = v[0] - v[7], d1 = v[1] - v[6], d2 = v[2] - v[5], d3 = v[3] - v[4];              \
        type outer = s0 + s3, inner = s1 + s2, e0 = s0 - s3, e1 = s1 - s2;                        \
        v[0] = C4 * (outer + inner), v[4] = C4 * (outer - inner);                                 \
        v[2] = C2 * e0 + C6 * e1, v[6] = C6 * e0 - C2 * e1;                                       \
        v[1] = ODD_0(d0, d1, d2, d3), v[3] = ODD_1(d0, d1, d2, d3);                               \
        v[5] = ODD_2(d0, d1, d2, d3), v[7] = ODD_3(d0, d1, d2, d3);                               \
    }

#define FROM_COSINES(type, v)                                                                     \
    {                                                                                             \
        type outer = C4 * (v[0] + v[4]), inner = C4 * (v[0] - v[4]);                              \
        type e0 = C2 * v[2] + C6 * v[6], e1 = C6 * v[2] - C2 * v[6];                              \
        type s0 = outer + e0, s1 = inner + e1, s2 = inner - e1, s3 = outer - e0;                  \
        type d0 = ODD_0(v[1], v[3], v[5], v[7]), d1 = ODD_1(v[1], v[3], v[5], v[7]);              \
        type d2 = ODD_2(v[1], v[3], v[5], v[7]), d3 = ODD_3(v[1], v[3], v[5], v[7]);              \
        v[0] = s0 + d0, v[1] = s1 + d1, v[2] = s2 + d2, v[3] = s3 + d3;                           \
        v[7] = s0 - d0, v[6] = s1 - d1, v[5] = s2 - d2, v[4] = s3 - d3;                           \
    }
