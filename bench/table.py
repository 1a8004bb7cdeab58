"""Writes rows as a Markdown table."""

import os
import platform
from pathlib import Path
from typing import Optional

from harness import Row, Table


def processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def heading(quick: bool) -> str:
    sizes = " Quick sizes: the targets do not apply." if quick else ""
    return (
        f"{processor()}, {os.cpu_count()} cores. The ratio is the peer's time over gpufista's.{sizes}\n\n"
        "| Job | gpufista | Peer | Peer's time | Ratio | Target | Notes |\n|---|--:|---|--:|--:|---|---|"
    )


def duration(seconds: Optional[float]) -> str:
    if seconds is None:
        return ""
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def line(row: Row, judged: bool = True) -> str:
    ratio = row.peer_seconds / row.seconds if row.peer_seconds and row.seconds else None
    target = "" if row.target is None else f"{row.target:g}"
    if judged and ratio is not None and row.target is not None:
        target += ", met" if ratio >= row.target else ", MISSED"
    shown = "" if ratio is None else f"{ratio:.3g}"
    cells = [row.job, duration(row.seconds), row.peer, duration(row.peer_seconds), shown, target, row.note]
    return "| " + " | ".join(cells) + " |"


def whole(table: Table) -> str:
    rule = ["---", *["--:"] * (len(table.columns) - 1)]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in (table.columns, rule, *table.rows))
