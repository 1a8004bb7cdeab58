"""The bodies of the functions. Each takes the arguments of a generated signature."""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from . import _flags, _inputs, _labels, _result
from ._errors import UsageError
from ._result import Result
from ._session import Session, open_session


def solve(verb: str, arguments: dict[str, Any], images: Collection[str]) -> Result:
    image = arguments.pop("image")
    axes = arguments["axes"] = _labels.axes_of(image, arguments["axes"])
    if arguments["output"] is None and (arguments["resume"] or arguments["shard"]):
        raise UsageError("resume and shard carry on in a file that outlives the call; name it in output")
    with open_session(verb, arguments.pop("progress"), arguments["quiet"]) as session:
        report, source = _run(session, verb, [_inputs.stage(session, "image", image, axes)], arguments, images)
    if _inputs.is_path(image):
        return Result(report, source)
    return Result(report, source, axes, _labels.labels_of(image) if _labels.is_labelled(image) else None)


def fit(verb: str, arguments: dict[str, Any], images: Collection[str]) -> Result:
    with open_session(verb, arguments.pop("progress"), arguments["quiet"]) as session:
        inputs = [_inputs.stage_whole(session, name, arguments.pop(name)) for name in ("x", "y")]
        return Result(*_run(session, verb, inputs, arguments, images))


def psf(verb: str, arguments: dict[str, Any], images: Collection[str]) -> NDArray[Any]:
    output, like = arguments["output"], arguments["like"]
    axes = arguments["axes"] = _labels.axes_of(like, arguments["axes"])
    with open_session(verb, arguments.pop("progress"), arguments["quiet"]) as session:
        specs = _flags.stage_each(session, "psf", arguments.pop("spec"), axes)
        if like is not None:
            arguments["like"] = _inputs.stage(session, "like", like, axes)
        if output is None:
            arguments["output"] = session.folder / "result.npy"
        session.run([verb, *_flags.spell(session, arguments, images), "--", *specs])
        written = _result.take(arguments["output"]) if output is None else _result.read(Path(output))
    kernel: NDArray[Any] = _labels.in_image_order(written, axes)
    return kernel


def devices() -> list[dict[str, Any]]:
    """List the OpenCL devices, each with its `number`, `name`, `type`, `compute_units`, `memory` and `driver`.

    The keyword `device` takes a number or part of a name. The Go backend, `backend="cpu"`, is not listed: it is always
    there, and does the work where the list is empty.
    """
    with open_session("devices", quiet=True) as session:
        return [json.loads(line) for line in session.run(["devices", "--json"]).splitlines()]


def _run(session: Session, verb: str, inputs: list[str], keywords: dict[str, Any],
         images: Collection[str]) -> tuple[dict[str, Any], NDArray[Any] | Path | None]:
    """Return the report, and the result or the user's file that holds it."""
    to_users_file = keywords["output"] is not None
    for keyword, name in (("output", "result.npy"), ("report", "report.json")):
        if keywords[keyword] is None:
            keywords[keyword] = session.folder / name
    session.run([verb, *_flags.spell(session, keywords, images), "--", *inputs], saves_on_interrupt=to_users_file)
    report = json.loads(Path(keywords["report"]).read_bytes())
    if "output" not in report or not report.get("tiling", {}).get("finished", True):
        return session.tidy(report), None
    written = Path(report["output"]).absolute()
    return session.tidy(report), written if to_users_file else _result.take(written)
