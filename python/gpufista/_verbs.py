# "make api" generates this file from the command's flags. Edit those, in cmd/gpufista, instead.
"""One function for each verb of the command, with one keyword for each flag."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Literal

from numpy.typing import DTypeLike, NDArray

from . import _calls
from ._result import Result
from ._types import FilePath, Image, Progress


def restore(
    image: Image,
    *,
    output: FilePath | None = None,
    mask: Literal["auto", "none"] | Image | None = None,
    mask_out: FilePath | None = None,
    saturation: float | None = None,
    variance: Image | None = None,
    flat: Image | None = None,
    light: Literal["linear", "srgb", "auto"] | None = None,
    psf: Image | Sequence[Image] | None = None,
    condition_psf: bool | None = None,
    recentre_psf: bool | None = None,
    psf_oversampling: int | None = None,
    boundary: Literal["extend", "reflect", "periodic"] | None = None,
    margin: Literal["full", "auto"] | int | Sequence[float] | None = None,
    floor: Literal["none", "auto", "local"] | float | None = None,
    axes: str | None = None,
    lambda_: Literal["auto"] | float | Sequence[float] | None = None,
    strength: float | None = None,
    prior: Literal["tv", "hessian", "adaptive", "auto", "wavelet", "l1", "none"] | None = None,
    tv: Literal["iso", "aniso"] | None = None,
    huber: float | None = None,
    spacing: Sequence[float] | None = None,
    wavelet: Literal["haar", "db4"] | None = None,
    levels: int | None = None,
    ridge: float | None = None,
    nonneg: bool | None = None,
    noise: Literal["gaussian", "poisson", "auto"] | None = None,
    fidelity: Literal["kl", "kl-smooth", "wls"] | None = None,
    background: float | Image | None = None,
    gain: Literal["auto"] | float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    dtype: DTypeLike | None = None,
    compression: Literal["none", "deflate", "zstd"] | None = None,
    quality: int | None = None,
    format: str | None = None,
    preview: FilePath | None = None,
    sweep: FilePath | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    dry_run: bool | None = None,
    resume: bool | None = None,
    shard: Literal["auto"] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Make the best picture, with every choice on auto.

    This runs `gpufista restore`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    image
        An array of any order and type, or the path of a file.
    output
        The FILE to write, whose extension picks the format, or a folder.
    mask
        An image that is not 0 where samples are missing; auto, alone or beside one, finds flawed samples.
    mask_out
        Write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent.
    saturation
        Samples at or above X say only 'at least X'.
    variance
        The variance of each sample's noise.
    flat
        Each sample's sensitivity, which the result is freed of.
    light
        How the values encode light. Default: auto.
    psf
        A file, a description such as gaussian:1.5, or auto, stars, beads:FILE, motion:auto or disk:auto; once, or once
        for each channel; see 'gpufista help psf'.
    condition_psf
        Take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes. Default:
        true.
    recentre_psf
        Move a measured PSF that is off centre to the centre.
    psf_oversampling
        Bin a measured PSF that has this many samples to a pixel.
    boundary
        What lies beyond the edge. Default: extend, which solves for it.
    margin
        How far beyond the edge extend solves; auto is far quicker under a wide PSF. Default: auto.
    floor
        Keep the result at or above this level; auto and local follow the background, against dark rings. Default: auto.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    lambda_
        The prior's weight, or X,X,... for each channel; more is smoother. Default: auto.
    strength
        Multiply the automatic lambda by this.
    prior
        What lambda weights; auto picks by estimated risk. Default: auto.
    tv
        The form of TV. Default: iso.
    huber
        Make the tv or hessian prior quadratic below this, which spares gentle slopes.
    spacing
        The voxel's size, for the prior. Default: the file's, else 1.
    wavelet
        The wavelet. Default: db4.
    levels
        The levels of the wavelet transform. Default: 3.
    ridge
        The weight of |x|^2/2.
    nonneg
        Keep the result at or above 0.
    noise
        The kind of noise; auto measures it. Default: auto.
    fidelity
        The Poisson data term. Default: kl.
    background
        The counts that Poisson data hold besides the image.
    gain
        Counts are (value - offset)/gain.
    offset
        The value of no counts. Default: 0, or estimated with --gain auto.
    read_noise
        Gaussian noise on top of the counts, in counts; negative values are then data.
    dtype
        The output's type, such as uint16, or same. Default: float32; the input's for photographs.
    compression
        For TIFF and Zarr.
    quality
        JPEG's quality, up to 100. Default: 95.
    format
        The extension of the results in a folder. Default: each input's.
    preview
        Draw before, after and the residual side by side, as .png.
    sweep
        Draw a crop at seven lambdas, as .png; -o may then be left out.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    dry_run
        Print how the image would be tiled, and solve nothing.
    resume
        Carry on from the tiles that an earlier run finished.
    shard
        Solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.solve("restore", dict(locals()), images=["mask", "variance", "flat", "psf", "background"])


def denoise(
    image: Image,
    *,
    output: FilePath | None = None,
    mask: Literal["auto", "none"] | Image | None = None,
    mask_out: FilePath | None = None,
    saturation: float | None = None,
    variance: Image | None = None,
    flat: Image | None = None,
    light: Literal["linear", "srgb", "auto"] | None = None,
    axes: str | None = None,
    lambda_: Literal["auto"] | float | Sequence[float] | None = None,
    strength: float | None = None,
    prior: Literal["tv", "hessian", "adaptive", "auto", "wavelet", "l1", "none"] | None = None,
    tv: Literal["iso", "aniso"] | None = None,
    huber: float | None = None,
    spacing: Sequence[float] | None = None,
    wavelet: Literal["haar", "db4"] | None = None,
    levels: int | None = None,
    ridge: float | None = None,
    nonneg: bool | None = None,
    noise: Literal["gaussian", "poisson", "auto"] | None = None,
    fidelity: Literal["kl", "kl-smooth", "wls"] | None = None,
    background: float | Image | None = None,
    gain: Literal["auto"] | float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    dtype: DTypeLike | None = None,
    compression: Literal["none", "deflate", "zstd"] | None = None,
    quality: int | None = None,
    format: str | None = None,
    preview: FilePath | None = None,
    sweep: FilePath | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    dry_run: bool | None = None,
    resume: bool | None = None,
    shard: Literal["auto"] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Remove noise.

    This runs `gpufista denoise`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    image
        An array of any order and type, or the path of a file.
    output
        The FILE to write, whose extension picks the format, or a folder.
    mask
        An image that is not 0 where samples are missing; auto, alone or beside one, finds flawed samples.
    mask_out
        Write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent.
    saturation
        Samples at or above X say only 'at least X'.
    variance
        The variance of each sample's noise.
    flat
        Each sample's sensitivity, which the result is freed of.
    light
        How the values encode light. Default: linear.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    lambda_
        The prior's weight, or X,X,... for each channel; more is smoother. Default: auto.
    strength
        Multiply the automatic lambda by this.
    prior
        What lambda weights; auto picks by estimated risk. Default: tv.
    tv
        The form of TV. Default: iso.
    huber
        Make the tv or hessian prior quadratic below this, which spares gentle slopes.
    spacing
        The voxel's size, for the prior. Default: the file's, else 1.
    wavelet
        The wavelet. Default: db4.
    levels
        The levels of the wavelet transform. Default: 3.
    ridge
        The weight of |x|^2/2.
    nonneg
        Keep the result at or above 0.
    noise
        The kind of noise; auto measures it. Default: gaussian.
    fidelity
        The Poisson data term. Default: kl.
    background
        The counts that Poisson data hold besides the image.
    gain
        Counts are (value - offset)/gain.
    offset
        The value of no counts. Default: 0, or estimated with --gain auto.
    read_noise
        Gaussian noise on top of the counts, in counts; negative values are then data.
    dtype
        The output's type, such as uint16, or same. Default: float32; the input's for photographs.
    compression
        For TIFF and Zarr.
    quality
        JPEG's quality, up to 100. Default: 95.
    format
        The extension of the results in a folder. Default: each input's.
    preview
        Draw before, after and the residual side by side, as .png.
    sweep
        Draw a crop at seven lambdas, as .png; -o may then be left out.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    dry_run
        Print how the image would be tiled, and solve nothing.
    resume
        Carry on from the tiles that an earlier run finished.
    shard
        Solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.solve("denoise", dict(locals()), images=["mask", "variance", "flat", "background"])


def deblur(
    image: Image,
    *,
    output: FilePath | None = None,
    mask: Literal["auto", "none"] | Image | None = None,
    mask_out: FilePath | None = None,
    saturation: float | None = None,
    variance: Image | None = None,
    flat: Image | None = None,
    light: Literal["linear", "srgb", "auto"] | None = None,
    psf: Image | Sequence[Image],
    condition_psf: bool | None = None,
    recentre_psf: bool | None = None,
    psf_oversampling: int | None = None,
    boundary: Literal["extend", "reflect", "periodic"] | None = None,
    margin: Literal["full", "auto"] | int | Sequence[float] | None = None,
    floor: Literal["none", "auto", "local"] | float | None = None,
    axes: str | None = None,
    lambda_: Literal["auto"] | float | Sequence[float] | None = None,
    strength: float | None = None,
    prior: Literal["tv", "hessian", "adaptive", "auto", "wavelet", "l1", "none"] | None = None,
    tv: Literal["iso", "aniso"] | None = None,
    huber: float | None = None,
    spacing: Sequence[float] | None = None,
    wavelet: Literal["haar", "db4"] | None = None,
    levels: int | None = None,
    ridge: float | None = None,
    nonneg: bool | None = None,
    noise: Literal["gaussian", "poisson", "auto"] | None = None,
    fidelity: Literal["kl", "kl-smooth", "wls"] | None = None,
    background: float | Image | None = None,
    gain: Literal["auto"] | float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    dtype: DTypeLike | None = None,
    compression: Literal["none", "deflate", "zstd"] | None = None,
    quality: int | None = None,
    format: str | None = None,
    preview: FilePath | None = None,
    sweep: FilePath | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    dry_run: bool | None = None,
    resume: bool | None = None,
    shard: Literal["auto"] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Undo a blur whose PSF is known.

    This runs `gpufista deblur`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    image
        An array of any order and type, or the path of a file.
    output
        The FILE to write, whose extension picks the format, or a folder.
    mask
        An image that is not 0 where samples are missing; auto, alone or beside one, finds flawed samples.
    mask_out
        Write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent.
    saturation
        Samples at or above X say only 'at least X'.
    variance
        The variance of each sample's noise.
    flat
        Each sample's sensitivity, which the result is freed of.
    light
        How the values encode light. Default: linear.
    psf
        A file, a description such as gaussian:1.5, or auto, stars, beads:FILE, motion:auto or disk:auto; once, or once
        for each channel; see 'gpufista help psf'.
    condition_psf
        Take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes.
    recentre_psf
        Move a measured PSF that is off centre to the centre.
    psf_oversampling
        Bin a measured PSF that has this many samples to a pixel.
    boundary
        What lies beyond the edge. Default: extend, which solves for it.
    margin
        How far beyond the edge extend solves; auto is far quicker under a wide PSF. Default: full.
    floor
        Keep the result at or above this level; auto and local follow the background, against dark rings. Default: none.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    lambda_
        The prior's weight, or X,X,... for each channel; more is smoother. Default: auto.
    strength
        Multiply the automatic lambda by this.
    prior
        What lambda weights; auto picks by estimated risk. Default: tv.
    tv
        The form of TV. Default: iso.
    huber
        Make the tv or hessian prior quadratic below this, which spares gentle slopes.
    spacing
        The voxel's size, for the prior. Default: the file's, else 1.
    wavelet
        The wavelet. Default: db4.
    levels
        The levels of the wavelet transform. Default: 3.
    ridge
        The weight of |x|^2/2.
    nonneg
        Keep the result at or above 0.
    noise
        The kind of noise; auto measures it. Default: gaussian.
    fidelity
        The Poisson data term. Default: kl.
    background
        The counts that Poisson data hold besides the image.
    gain
        Counts are (value - offset)/gain.
    offset
        The value of no counts. Default: 0, or estimated with --gain auto.
    read_noise
        Gaussian noise on top of the counts, in counts; negative values are then data.
    dtype
        The output's type, such as uint16, or same. Default: float32; the input's for photographs.
    compression
        For TIFF and Zarr.
    quality
        JPEG's quality, up to 100. Default: 95.
    format
        The extension of the results in a folder. Default: each input's.
    preview
        Draw before, after and the residual side by side, as .png.
    sweep
        Draw a crop at seven lambdas, as .png; -o may then be left out.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    dry_run
        Print how the image would be tiled, and solve nothing.
    resume
        Carry on from the tiles that an earlier run finished.
    shard
        Solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.solve("deblur", dict(locals()), images=["mask", "variance", "flat", "psf", "background"])


def inpaint(
    image: Image,
    *,
    output: FilePath | None = None,
    mask: Literal["auto", "none"] | Image,
    mask_out: FilePath | None = None,
    saturation: float | None = None,
    variance: Image | None = None,
    flat: Image | None = None,
    light: Literal["linear", "srgb", "auto"] | None = None,
    axes: str | None = None,
    lambda_: Literal["auto"] | float | Sequence[float] | None = None,
    strength: float | None = None,
    prior: Literal["tv", "hessian", "adaptive", "auto", "wavelet", "l1", "none"] | None = None,
    tv: Literal["iso", "aniso"] | None = None,
    huber: float | None = None,
    spacing: Sequence[float] | None = None,
    wavelet: Literal["haar", "db4"] | None = None,
    levels: int | None = None,
    ridge: float | None = None,
    nonneg: bool | None = None,
    noise: Literal["gaussian", "poisson", "auto"] | None = None,
    fidelity: Literal["kl", "kl-smooth", "wls"] | None = None,
    background: float | Image | None = None,
    gain: Literal["auto"] | float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    dtype: DTypeLike | None = None,
    compression: Literal["none", "deflate", "zstd"] | None = None,
    quality: int | None = None,
    format: str | None = None,
    preview: FilePath | None = None,
    sweep: FilePath | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    dry_run: bool | None = None,
    resume: bool | None = None,
    shard: Literal["auto"] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fill in missing samples.

    This runs `gpufista inpaint`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    image
        An array of any order and type, or the path of a file.
    output
        The FILE to write, whose extension picks the format, or a folder.
    mask
        An image that is not 0 where samples are missing; auto, alone or beside one, finds flawed samples.
    mask_out
        Write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent.
    saturation
        Samples at or above X say only 'at least X'.
    variance
        The variance of each sample's noise.
    flat
        Each sample's sensitivity, which the result is freed of.
    light
        How the values encode light. Default: linear.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    lambda_
        The prior's weight, or X,X,... for each channel; more is smoother. Default: auto.
    strength
        Multiply the automatic lambda by this.
    prior
        What lambda weights; auto picks by estimated risk. Default: tv.
    tv
        The form of TV. Default: iso.
    huber
        Make the tv or hessian prior quadratic below this, which spares gentle slopes.
    spacing
        The voxel's size, for the prior. Default: the file's, else 1.
    wavelet
        The wavelet. Default: db4.
    levels
        The levels of the wavelet transform. Default: 3.
    ridge
        The weight of |x|^2/2.
    nonneg
        Keep the result at or above 0.
    noise
        The kind of noise; auto measures it. Default: gaussian.
    fidelity
        The Poisson data term. Default: kl.
    background
        The counts that Poisson data hold besides the image.
    gain
        Counts are (value - offset)/gain.
    offset
        The value of no counts. Default: 0, or estimated with --gain auto.
    read_noise
        Gaussian noise on top of the counts, in counts; negative values are then data.
    dtype
        The output's type, such as uint16, or same. Default: float32; the input's for photographs.
    compression
        For TIFF and Zarr.
    quality
        JPEG's quality, up to 100. Default: 95.
    format
        The extension of the results in a folder. Default: each input's.
    preview
        Draw before, after and the residual side by side, as .png.
    sweep
        Draw a crop at seven lambdas, as .png; -o may then be left out.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    dry_run
        Print how the image would be tiled, and solve nothing.
    resume
        Carry on from the tiles that an earlier run finished.
    shard
        Solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.solve("inpaint", dict(locals()), images=["mask", "variance", "flat", "background"])


def upscale(
    image: Image,
    *,
    output: FilePath | None = None,
    mask: Literal["auto", "none"] | Image | None = None,
    mask_out: FilePath | None = None,
    saturation: float | None = None,
    variance: Image | None = None,
    flat: Image | None = None,
    light: Literal["linear", "srgb", "auto"] | None = None,
    factor: int,
    psf: Image | Sequence[Image] | None = None,
    condition_psf: bool | None = None,
    recentre_psf: bool | None = None,
    psf_oversampling: int | None = None,
    boundary: Literal["extend", "reflect", "periodic"] | None = None,
    margin: Literal["full", "auto"] | int | Sequence[float] | None = None,
    floor: Literal["none", "auto", "local"] | float | None = None,
    axes: str | None = None,
    lambda_: Literal["auto"] | float | Sequence[float] | None = None,
    strength: float | None = None,
    prior: Literal["tv", "hessian", "adaptive", "auto", "wavelet", "l1", "none"] | None = None,
    tv: Literal["iso", "aniso"] | None = None,
    huber: float | None = None,
    spacing: Sequence[float] | None = None,
    wavelet: Literal["haar", "db4"] | None = None,
    levels: int | None = None,
    ridge: float | None = None,
    nonneg: bool | None = None,
    noise: Literal["gaussian", "poisson", "auto"] | None = None,
    fidelity: Literal["kl", "kl-smooth", "wls"] | None = None,
    background: float | Image | None = None,
    gain: Literal["auto"] | float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    dtype: DTypeLike | None = None,
    compression: Literal["none", "deflate", "zstd"] | None = None,
    quality: int | None = None,
    format: str | None = None,
    preview: FilePath | None = None,
    sweep: FilePath | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    dry_run: bool | None = None,
    resume: bool | None = None,
    shard: Literal["auto"] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Recover an image on a finer grid.

    This runs `gpufista upscale`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    image
        An array of any order and type, or the path of a file.
    output
        The FILE to write, whose extension picks the format, or a folder.
    mask
        An image that is not 0 where samples are missing; auto, alone or beside one, finds flawed samples.
    mask_out
        Write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent.
    saturation
        Samples at or above X say only 'at least X'.
    variance
        The variance of each sample's noise.
    flat
        Each sample's sensitivity, which the result is freed of.
    light
        How the values encode light. Default: linear.
    factor
        Q, how many times finer the result is along Y and X.
    psf
        A file, a description such as gaussian:1.5, or auto, stars, beads:FILE, motion:auto or disk:auto; once, or once
        for each channel; see 'gpufista help psf'.
    condition_psf
        Take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes.
    recentre_psf
        Move a measured PSF that is off centre to the centre.
    psf_oversampling
        Bin a measured PSF that has this many samples to a pixel.
    boundary
        What lies beyond the edge. Default: extend, which solves for it.
    margin
        How far beyond the edge extend solves; auto is far quicker under a wide PSF. Default: full.
    floor
        Keep the result at or above this level; auto and local follow the background, against dark rings. Default: none.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    lambda_
        The prior's weight, or X,X,... for each channel; more is smoother. Default: auto.
    strength
        Multiply the automatic lambda by this.
    prior
        What lambda weights; auto picks by estimated risk. Default: tv.
    tv
        The form of TV. Default: iso.
    huber
        Make the tv or hessian prior quadratic below this, which spares gentle slopes.
    spacing
        The voxel's size, for the prior. Default: the file's, else 1.
    wavelet
        The wavelet. Default: db4.
    levels
        The levels of the wavelet transform. Default: 3.
    ridge
        The weight of |x|^2/2.
    nonneg
        Keep the result at or above 0.
    noise
        The kind of noise; auto measures it. Default: gaussian.
    fidelity
        The Poisson data term. Default: kl.
    background
        The counts that Poisson data hold besides the image.
    gain
        Counts are (value - offset)/gain.
    offset
        The value of no counts. Default: 0, or estimated with --gain auto.
    read_noise
        Gaussian noise on top of the counts, in counts; negative values are then data.
    dtype
        The output's type, such as uint16, or same. Default: float32; the input's for photographs.
    compression
        For TIFF and Zarr.
    quality
        JPEG's quality, up to 100. Default: 95.
    format
        The extension of the results in a folder. Default: each input's.
    preview
        Draw before, after and the residual side by side, as .png.
    sweep
        Draw a crop at seven lambdas, as .png; -o may then be left out.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    dry_run
        Print how the image would be tiled, and solve nothing.
    resume
        Carry on from the tiles that an earlier run finished.
    shard
        Solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.solve("upscale", dict(locals()), images=["mask", "variance", "flat", "psf", "background"])


def fit(
    x: Image,
    y: Image,
    *,
    output: FilePath | None = None,
    loss: Literal["squares", "logistic"] | None = None,
    l1: float | None = None,
    l2: float | None = None,
    intercept: bool | None = None,
    standardize: bool | None = None,
    header: Literal["auto", "yes", "no"] | None = None,
    decimal: Literal["auto", "point", "comma"] | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
    verify: bool | None = None,
    report: FilePath | None = None,
    trace: FilePath | None = None,
    plot: FilePath | None = None,
    backend: Literal["auto", "opencl", "cpu"] | None = None,
    device: Literal["all"] | int | str | None = None,
    kernel_shape: Literal["auto", "gpu", "cpu"] | None = None,
    memory: str | int | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: str | float | timedelta | None = None,
    solver: Literal[
        "auto", "gfista", "sage", "free-fista", "fista-restart", "fista", "ista", "mtwist", "prox-cg", "rl"
    ] | None = None,
    backtracking: Literal["adaptive", "armijo", "none"] | None = None,
    restart: Literal["none", "function", "gradient"] | None = None,
    monotone: bool | None = None,
    lipschitz: float | None = None,
    rho: float | None = None,
    delta: float | None = None,
    t0: float | None = None,
    mu_f: float | None = None,
    mu_g: float | None = None,
    s1: float | None = None,
    s2: float | None = None,
    no_projection: bool | None = None,
    conjugacy: Literal["polak-ribiere", "fletcher-reeves", "hestenes-stiefel", "slope-ratio"] | None = None,
    interleave: bool | None = None,
    inner: Literal["adaptive", "schedule", "fixed"] | None = None,
    inner_iterations: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fit a sparse linear or logistic regression.

    This runs `gpufista fit`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    x
        A matrix with one row for each observation, or the path of a table.
    y
        One number for each row, the path of a file of them, or the name of a column of the table.
    output
        The COEFFICIENTS, as .npy, or with their names as .csv or .tsv.
    loss
        The data term. Default: squares.
    l1
        The weight of |w|_1, which sets coefficients to zero. Default: 0.
    l2
        The weight of |w|^2/2. Default: 0.
    intercept
        Add a constant that is not penalised; it is written last.
    standardize
        Penalise as if each column had a standard deviation of 1.
    header
        Whether the first row of X holds names. Default: auto.
    decimal
        The decimal mark. Default: auto.
    ignore
        COLUMNS of X to leave out, by name or by number from 1.
    verify
        Solve on the cpu backend too, and report the difference.
    report
        Write what was done, and how well, as JSON.
    trace
        Write the objective, gap, L, trials, restarts and time of each iteration as CSV.
    plot
        Draw the convergence and L, as .png or .svg.
    backend
        Where to compute; auto takes a GPU, else any OpenCL device, else Go. Default: auto.
    device
        An OpenCL device, as 'gpufista devices' lists them.
    kernel_shape
        The kernels to run on an OpenCL device. Default: auto.
    memory
        The most to use of each device, such as 512MiB; larger images are tiled.
    tol
        Stop at this relative error (F - F*)/F; 0 runs to a limit.
    max_iter
        Stop after this many iterations, write the result and warn.
    max_time
        Likewise after this long, such as 90s or 5m.
    solver
        The method. Default: auto.
    backtracking
        The rule for the step.
    restart
        When to drop the momentum.
    monotone
        Never let the objective rise.
    lipschitz
        L0, the inverse of the first step.
    rho
        A rejected step is multiplied by this, below 1.
    delta
        Adaptive backtracking divides the step by this, at most 1.
    t0
        The momentum parameter before the first step.
    mu_f
        The strong convexity of the smooth term.
    mu_g
        The strong convexity of the other term.
    s1
        Sage: how far the metric may stray from the identity.
    s2
        Sage: how fast that freedom shrinks.
    no_projection
        Sage: do not project the extrapolated point.
    conjugacy
        Prox-cg's formula.
    interleave
        Prox-cg: follow each line search by a plain proximal step.
    inner
        What ends the inner loop of a TV proximal step.
    inner_iterations
        A fixed length for that loop; too few stall or diverge.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.fit("fit", dict(locals()), images=[])


def psf(
    spec: Image | Sequence[Image],
    *,
    output: FilePath | None = None,
    preview: FilePath | None = None,
    like: Image | None = None,
    axes: str | None = None,
    condition: bool | None = None,
    recentre: bool | None = None,
    oversampling: int | None = None,
    quiet: bool | None = None,
    progress: Progress | None = None,
) -> NDArray[Any]:
    """Write a PSF from a description, an image or a measurement.

    This runs `gpufista psf`. Each keyword is the flag of that name, and None leaves the choice to the command.

    Parameters
    ----------
    spec
        A description such as gaussian:1.5, an array or a path, or one for each channel.
    output
        The FILE to write.
    preview
        Draw its slices and widths, as .png; -o may then be left out.
    like
        The image that the PSF is for, which gives its axes, voxel size, optics, stars or blur.
    axes
        Name the stored axes with T, C, Z, Y, X and S (colour), such as TYX.
    condition
        Take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes.
    recentre
        Move a measured PSF's bright core to the centre.
    oversampling
        Bin a measured PSF that has this many samples to a pixel along Y and X.
    quiet
        Show no progress, and log no notes.
    progress
        Takes the place of the progress bar. It is called with the share that is done and a description, about ten
        times a second. An exception from it stops the work.
    """
    return _calls.psf("psf", dict(locals()), images=["like"])
