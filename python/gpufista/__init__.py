"""Denoise, deblur, inpaint and upscale scientific images and photographs.

>>> result = gpufista.restore(image, psf="gaussian:1.5")
>>> result.image, result.report["status"]

Each function runs the verb of that name of the gpufista command, and its keywords are the verb's flags. The command
makes every choice that a keyword does not. Its notes go to the logger "gpufista", at the level INFO.
"""

from ._calls import devices
from ._errors import Error, ResultWarning, UsageError
from ._result import Result
from ._verbs import deblur, denoise, fit, inpaint, psf, restore, upscale

__all__ = [
    "Error",
    "Result",
    "ResultWarning",
    "UsageError",
    "deblur",
    "denoise",
    "devices",
    "fit",
    "inpaint",
    "psf",
    "restore",
    "upscale",
]
