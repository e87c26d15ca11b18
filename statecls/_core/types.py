"""Type aliases shared by every part."""

import os
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Interval: TypeAlias = tuple[float, float]
"""Start and end, in seconds from the start of the recording."""
