"""Reruns the papers' experiments in full, and fails unless each claim gets the verdict that the manual gives it.

It prints every claim with what was measured, and leaves the figures in bin/figures.
"""

import re
from typing import Iterator, Union

from harness import ROOT, Bench, Row, Table, execute

PAGE = ROOT / "docs" / "evidence" / "experiments.md"
PRINTED = re.compile(r"^  (holds|does not hold) +(.+)\n +(.+)$", re.MULTILINE)
TABULATED = re.compile(r"^\| (.+?) \| .+ \| \**(yes|no)\** \|$", re.MULTILINE)

Verdicts = dict[tuple[str, str], bool]


def documented(page: str) -> Verdicts:
    _, *parts = re.split(r"^### `([\w-]+)`", page, flags=re.MULTILINE)
    return {(name, claim): verdict == "yes"
            for name, section in zip(parts[::2], parts[1::2]) for claim, verdict in TABULATED.findall(section)}


def run(bench: Bench) -> Iterator[Union[Row, Table]]:
    table, found = Table(["Experiment", "Claim", "Measured", "Holds"], []), Verdicts()
    for line in execute(bench.binary, "reproduce").splitlines():
        name = line.split()[0]
        printed = execute(bench.binary, "reproduce", name, "-o", ROOT / "bin" / "figures", f"--quick={bench.quick}")
        for verdict, claim, measured in PRINTED.findall(printed):
            found[name, claim] = verdict == "holds"
            table.rows.append([f"`{name}`", claim, measured, "yes" if found[name, claim] else "**no**"])
    yield table
    if bench.quick:
        yield Row("The papers' claims", note=f"{len(found)} were run, too briefly to be judged")
        return
    page, count = PAGE.read_text(), f"Of {len(found)} claims, {sum(found.values())} hold."
    differing = sorted({key for key, _ in found.items() ^ documented(page).items()})
    if differing or count not in page:
        raise RuntimeError("\n  ".join([f"{count} {PAGE.name} says otherwise:", *map(": ".join, differing)]))
    yield Row("The papers' claims", note=f"{count} Each verdict is the manual's.")
