"""Times gpufista beside its peers, and prints a table of ratios.

Each file in jobs/ is one job: its docstring says what it measures, and its run(bench) yields rows.
"""

import argparse
import importlib
import os
import sys
import tempfile
import traceback
from pathlib import Path

JOBS = sorted(path.stem for path in (Path(__file__).parent / "jobs").glob("[a-z]*.py"))
# These take from several minutes to an hour each.
ON_REQUEST = ["automatic_lambda", "claims", "default_tolerance", "large_image"]
USUAL = [name for name in JOBS if name not in ON_REQUEST]
PEERS = """CCPI_LIBRARY gives the path of CCPi's libcilreg, DECONWOLF that of deconwolf's dw, and PEER_PYTHON that of a
Python with PyPI's bm3d, RedLionfish and scikit-image. REAL_IMAGES and TRUTH_SETS name folders of data."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog=PEERS)
    parser.add_argument("jobs", nargs="*", metavar="JOB",
                        help=f"default: {', '.join(USUAL)}; on request: {', '.join(ON_REQUEST)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that the jobs work")
    parser.add_argument("--exact", action="store_true", help="run slow peers in full instead of scaling their time")
    parser.add_argument("--repeats", type=int, help="take the best of so many runs (default 3; 1 with --quick)")
    parser.add_argument("--binary", type=Path, help="the gpufista to time (default: build this checkout)")
    arguments = parser.parse_args()
    for name in set(arguments.jobs) - set(JOBS):
        parser.error(f"unknown job {name}: choose from {', '.join(JOBS)}")
    if arguments.repeats is None:
        arguments.repeats = 1 if arguments.quick else 3
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    # These would hold the peers' BLAS to older kernels. It reads them as NumPy loads.
    for variable in "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE":
        os.environ.pop(variable, None)
    import harness
    import table

    failed, tables = [], []
    print(table.heading(arguments.quick), flush=True)
    for name in arguments.jobs or USUAL:
        with tempfile.TemporaryDirectory(prefix="gpufista-bench-") as folder:
            bench = harness.Bench(Path(folder), arguments.binary, arguments.quick, arguments.exact, arguments.repeats)
            try:
                for row in importlib.import_module(f"jobs.{name}").run(bench):
                    if isinstance(row, harness.Table):
                        tables.append(row)
                    else:
                        print(table.line(row, judged=not arguments.quick), flush=True)
            except ModuleNotFoundError as error:
                print(table.line(harness.Row(name, note=f"not run: Python lacks {error.name}")), flush=True)
            except Exception:
                traceback.print_exc()
                failed.append(name)
    for other in tables:
        print(f"\n{table.whole(other)}")
    if failed:
        print("failed:", ", ".join(failed), file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
