"""Plain full enumeration, as an oracle. It shares no code with the exact method.

The stations' total profit is a maximum of planes. Find them all through `Evaluator.score`,
then read the objective, which is linear on each plane's polygon, at every corner.
"""

import numpy as np

import hses
from hses.model.station import price_scales


def _cut(polygon, normal, offset):
    """The part of a polygon where normal . x + offset >= 0."""
    kept = []
    for a, b in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        at_a, at_b = normal @ a + offset, normal @ b + offset
        if at_a >= 0:
            kept.append(a)
        if at_a * at_b < 0:
            kept.append(a + (b - a) * at_a / (at_a - at_b))
    return kept


def supremum(game, slack):
    """The most that the operator can earn. Profits within `slack` count as equal."""
    evaluator = hses.Evaluator(game)
    scales = np.array([*price_scales(game), 1][:2])
    count = len(game.price_names)
    (x0, x1), (y0, y1) = [*evaluator.price_ranges, (0, 1)][:2]
    box = [np.array(corner, float) for corner in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))]

    def ask(point):
        score = evaluator.score(point[:count].clip(0))
        quantity = np.array([*score.lease_quantity.values(), 0][:2])
        return score, sum(score.net_profit.values()) + score.lease_revenue, quantity

    planes, polygons = [], []
    while True:
        corners = [corner for polygon in polygons for corner in polygon] or box
        known = len(planes)
        for corner in corners:
            _, gross, quantity = ask(corner)
            if all(gross - quantity @ corner > g - q @ corner + slack for g, q in planes):
                own = box
                for i, (g, q) in enumerate(planes):
                    own = _cut(own, q - quantity, gross - g)
                    polygons[i] = _cut(polygons[i], quantity - q, g - gross)
                planes.append((gross, quantity))
                polygons.append(own)
        if len(planes) == known:
            break

    weight = 2 if game.settlement == "published" else 1
    best = max(ask(corner)[0].objective for corner in box)
    for polygon, (_, quantity) in zip(polygons, planes, strict=True):
        if polygon:
            centre = np.mean(polygon, axis=0)
            score, _, there = ask(centre)
            if np.allclose(there * scales, quantity * scales):
                gains = [weight * quantity @ (corner - centre) for corner in polygon]
                best = max(best, score.objective + max(gains))
    return best
