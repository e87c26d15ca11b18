"""Functions that a lower layer needs from a higher one. `statecls/__init__.py` sets them."""

from collections.abc import Callable
from typing import Any

read_annotations: Callable[[Any, Any], Any]
"""Takes an `mne.Annotations` and a `Recording`, and returns the `StateSequence` that they give."""
