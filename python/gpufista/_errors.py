"""What the command's failures and warnings become."""


class Error(RuntimeError):
    """The command failed. The message is its own."""

    __module__ = "gpufista"


class UsageError(Error, ValueError):
    """The arguments cannot be right, whatever the image holds."""

    __module__ = "gpufista"


class ResultWarning(UserWarning):
    """Something may spoil the result. The message names the cause."""

    __module__ = "gpufista"
