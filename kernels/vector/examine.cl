// What every kernel relies on, in one that is quick to build: arguments, the traversal, division and roots, sums
// through local memory, compensation, and NaN.

// The numbers are arguments, so that no compiler can work the answers out.
typedef struct {
    int terms;
    float large, small, nan;
} Exam;

kernel void examine(Grid g, Exam exam, Output y, Input x, Input absent, SUMS) {
    Sum total = EMPTY_SUM, compensated = EMPTY_SUM, unordered = EMPTY_SUM;
    real largest = ZERO;
    FOR_EACH_SAMPLE(at, g) {
        real value = absent ? load(absent, at.i) : load(x, at.i);
        store(y, at.i, sqrt(value) * rsqrt(value + 1.0f) / (value + 2.0f));
        add(&total, value);
        largest = larger(value, largest);
    }
    if (get_global_id(0) == 0) {
        // Each small term is lost to rounding unless the sum is compensated.
        add(&compensated, (real)exam.large);
        for (int i = 0; i < exam.terms; i++) add(&compensated, (real)exam.small);
        add(&compensated, (real)-exam.large);
        add(&unordered, exam.nan == exam.nan ? ZERO : ONE);
    }
    EMIT_SUM(0, total);
    EMIT_SUM(1, compensated);
    EMIT_SUM(2, unordered);
    EMIT_MAX(3, largest);
}
