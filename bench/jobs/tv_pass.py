"""One step of the TV dual at 4096x4096, beside the time that a triad kernel takes to move its bytes."""

from typing import Iterator

from harness import Bench, Row

# A step reads the image and two fields of two components, and writes one field. The averaged image,
# which the pass also reads and writes, is not counted in its favour.
STEP_BYTES = 4 * (1 + 2 * 2 + 2)
TRIAD_BYTES = 4 * 3


def run(bench: Bench) -> Iterator[Row]:
    side = bench.pick(4096, 512)
    seconds = bench.go("bench/timer", "-side", side, "-repeats", bench.repeats, "tv")
    bandwidth = TRIAD_BYTES * side**2 / seconds["triad"]
    limit = STEP_BYTES * side**2 / bandwidth
    for name, key, target in ("Fused TV pass", "step", 0.85), ("TV pass with backtracking's sums", "trial", None):
        pace = seconds[key] / side**2 * 1e9
        note = f"{pace:.2f} ns a pixel; {STEP_BYTES} bytes a pixel at {bandwidth / 1e9:.1f} GB/s"
        yield Row(f"{name}, {side}x{side}", seconds[key], "triad kernel", limit, target, note)
