"""The array type of the library. Axes always run: replicate, year, then fleet, group, age or survey."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
