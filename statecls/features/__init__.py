"""scikit-learn transformers: windows in, feature table out."""

from statecls._runtime.lazy import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
