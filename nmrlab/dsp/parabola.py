"""The parabola through three evenly spaced values, which lie at -1, 0 and 1."""

from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array


def value_at(left: Any, middle: Any, right: Any, offset: Any) -> Any:
    return middle + offset * (right - left) / 2 + offset**2 * (right + left - 2 * middle) / 2


def vertex(left: Any, middle: Any, right: Any) -> tuple[Any, Any]:
    """The offset and the height of the top; on a slope or a plateau, 0 and the middle value. Takes arrays too."""
    curvature = 2 * middle - left - right
    is_top = (curvature > 0) & (middle >= left) & (middle >= right)
    offset = is_top * (right - left) / (2 * np.where(is_top, curvature, 1))
    return offset, value_at(left, middle, right, offset)


def top_index(heights: Array, index: int) -> float:
    """The index of a maximum, between points."""
    if not 0 < index < len(heights) - 1:
        return float(index)
    return index + float(vertex(*map(float, heights[index - 1 : index + 2]))[0])
