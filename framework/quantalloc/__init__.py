"""Allocate indivisible items to people who judge a bundle by its worst, median or best item."""

# The public names are listed in _public.py, and loaded when one is first used. The command must import this file
# before it can catch Ctrl-C, so nothing slow may happen here.

from importlib import import_module

TYPE_CHECKING = False  # Type checkers know this name, and importing it from typing takes time.

if TYPE_CHECKING:
    from quantalloc._public import *  # noqa: F403
    from quantalloc._public import __version__ as __version__
else:

    def _load():
        public = import_module("quantalloc._public")
        globals().update({name: getattr(public, name) for name in public.__all__}, __all__=public.__all__)

    def __getattr__(name):
        # Tools probe every module for names such as __wrapped__, which is no reason to load anything.
        if not name.startswith("_") or name in ("__all__", "__version__"):
            _load()
        if name not in globals():
            raise AttributeError(f"module 'quantalloc' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        _load()
        return list(globals())
