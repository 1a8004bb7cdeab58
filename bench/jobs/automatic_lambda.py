"""The PSNR that the default flags lose to the best lambda, found with the truth in hand, and gain over scikit-image.

The peers that deblur get the image mirrored, since they would ring at its borders.
"""

import functools
from typing import Callable, Iterator

import numpy as np
from skimage import restoration

from gallery import TASKS, Case
from harness import Bench, Row, remembered

# The most that may be lost, in dB, on average and at worst.
LIMITS = {"denoise": (0.15, 0.5), "deblur": (0.4, 1.0)}


def climb(score: Callable[[float], float], limit: int = 12) -> float:
    """The top of a function with one peak: whole steps from 0, then the vertex of a parabola."""
    score = functools.cache(score)
    at = 0
    for direction in 1, -1:
        while abs(at) < limit and score(at + direction) > score(at) + 1e-3:
            at += direction
    before, top, after = score(at - 1), score(at), score(at + 1)
    if top <= max(before, after):
        return max(before, after)
    return max(top, score(at + (before - after) / (2 * (before + after - 2 * top))))


def oracle(bench: Bench, case: Case, start: float, psnr: float) -> float:
    """The best PSNR of any lambda, given that of one."""
    step = 1.2 if case.arguments[0] == "denoise" else 1.5
    return climb(lambda k: case.solve(bench, "--lambda", start * step**k)[0] if k else psnr)


def calibrated_tv(case: Case) -> float:
    scale = float(case.data.std())
    weights = {"weight": np.geomspace(0.02, 5, 17)}
    best = restoration.calibrate_denoiser(
        case.data / scale, restoration.denoise_tv_chambolle, weights, extra_output=True)
    tried, losses = best[1]
    # The calibrated function is blind to each pixel's own value. The plain one often does better with its weight.
    plain = restoration.denoise_tv_chambolle(case.data / scale, **tried[int(np.argmin(losses))])
    return max(case.psnr(scale * plain), case.psnr(scale * best[0](case.data / scale)))


def wiener(case: Case) -> float:
    height, width = case.data.shape
    scale = float(case.data.max())
    mirrored = np.pad(case.data / scale, ((height // 2,), (width // 2,)), mode="symmetric")
    result = restoration.unsupervised_wiener(mirrored, case.psf, clip=False, random_state=0)[0]
    return case.psnr(scale * result[height // 2:, width // 2:][:height, :width])


def richardson_lucy(case: Case) -> float:
    border = 32
    mirrored = np.pad(case.data.clip(1e-6), border, mode="symmetric")

    def score(k: float) -> float:
        result = restoration.richardson_lucy(mirrored, case.psf, max(round(10 * 1.5**k), 1), clip=False)
        return case.psnr(result[border:-border, border:-border])

    return climb(score, limit=9)


PEERS: dict[str, dict[str, Callable[[Case], float]]] = {
    "denoise": {"calibrate_denoiser with TV": calibrated_tv},
    "deblur": {"unsupervised_wiener": wiener, "richardson_lucy at its best iteration": richardson_lucy},
}


def verdict(met: bool, bench: Bench) -> str:
    return "" if bench.quick else ", met" if met else ", MISSED"


def run(bench: Bench) -> Iterator[Row]:
    for task in TASKS:
        peers = PEERS.get(task.command, {}) if task.prior == "tv" else {}
        losses: dict[str, float] = {}
        leads: dict[str, dict[str, float]] = {name: {} for name in peers}
        for case in task.cases(bench):
            psnr, chosen = case.solve(bench)
            best = remembered(f"best PSNR of {task}", case.data, lambda: oracle(bench, case, chosen, psnr))
            losses[case.name] = max(best - psnr, 0)
            for name, peer in peers.items():
                leads[name][case.name] = psnr - remembered(f"PSNR of {name}", case.data, lambda: peer(case))
        mean, worst = np.mean(list(losses.values())), max(losses, key=losses.__getitem__)
        note = f"{len(losses)} cases lose {mean:.2f} dB on average and {losses[worst]:.2f} dB at worst ({worst})"
        if limits := LIMITS.get(task.command):
            met = bool(mean <= limits[0] and losses[worst] <= limits[1])
            note += f"; limits {limits[0]:g} and {limits[1]:g}{verdict(met, bench)}"
        yield Row(f"Automatic lambda: {task}", peer="the best lambda", note=note)
        for name, lead in leads.items():
            values, worst = list(lead.values()), min(lead, key=lead.__getitem__)
            note = (f"{np.mean(values):+.2f} dB on average, {np.median(values):+.2f} dB in the median, "
                    f"{lead[worst]:+.2f} dB at worst ({worst})")
            yield Row(f"Automatic lambda: {task}", peer=name, note=note + verdict(bool(np.mean(values) > 0), bench))
