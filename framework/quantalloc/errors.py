"""What can go wrong, by whose fault it is."""


class InputError(ValueError):
    """Bad data or options. The message is one line that names the place and the cause."""


class DeclinedError(InputError):
    """The algorithm that was asked for does not take this problem."""

    def __init__(self, algorithm: str, reason: str) -> None:
        super().__init__(algorithm, reason)
        self.algorithm = algorithm
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.algorithm} declines this problem: {self.reason}"


class TooLargeError(InputError):
    """A sparse table is too large to be built whole. An algorithm that meets this has declined the problem."""


class PluginError(RuntimeError):
    """A plugin crashed or gave a wrong answer. The message names it."""


class PluginWarning(UserWarning):
    """An installed plugin could not be registered; the others still work."""
