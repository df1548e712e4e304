"""Convex polygons. They have a handful of corners, so plain tuples beat arrays here."""

import math
from collections.abc import Sequence

Vertex = tuple[float, float]
Polygon = list[Vertex]
"""Corners in order round the edge. An empty list is the empty polygon."""

RESOLUTION = 1e-9
"""A polygon thinner than this is the round-off between two lines that coincide."""


def clip(polygon: Polygon, heights: Sequence[float]) -> Polygon:
    """The part where a linear function is not negative, given its height at each corner."""
    if min(heights) >= 0:
        return polygon
    kept: Polygon = []
    (x0, y0), before = polygon[-1], heights[-1]
    for (x, y), height in zip(polygon, heights, strict=True):
        if before < 0 < height or height < 0 < before:
            share = before / (before - height)
            kept.append((x0 + share * (x - x0), y0 + share * (y - y0)))
        if height >= 0:
            kept.append((x, y))
        x0, y0, before = x, y, height
    return kept if len(kept) > 2 else []


def is_thin(polygon: Polygon) -> bool:
    """Whether its width, taken as twice the area over the perimeter, is below `RESOLUTION`."""
    if not polygon:
        return True
    x0, y0 = polygon[0]
    shifted = [(x - x0, y - y0) for x, y in polygon]  # keeps the products from cancelling
    edges = list(zip(shifted, shifted[1:] + shifted[:1], strict=True))
    twice_area = abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in edges))
    return twice_area <= RESOLUTION * sum(math.dist(a, b) for a, b in edges)
