"""Figures and page sections for phase-amplitude coupling."""

from statecls._runtime.lazy import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
