"""Stepwise least squares, by partial F tests."""

import numpy as np
from scipy.special import fdtrc

from atalaia.core.arrays import Floats

ENTER, LEAVE = 0.05, 0.10
_COLLINEAR = 1e-8  # the share of a column that the chosen ones leave unexplained


def choose_stepwise(candidates: Floats, response: Floats) -> list[int]:
    """Columns of [row, candidate], in their order of entry. A constant is always in."""
    centred = np.column_stack([candidates, response])
    centred = centred - centred.mean(axis=0)
    products = centred.T @ centred
    chosen: list[int] = []
    for _ in range(4 * candidates.shape[1]):
        entering, leaving = _p_values(products, chosen, len(response))
        if chosen and leaving.max() > LEAVE:
            del chosen[int(leaving.argmax())]
        elif entering.min() < ENTER:
            chosen.append(int(entering.argmin()))
        else:
            break
    return chosen


def _p_values(products: Floats, chosen: list[int], rows: int) -> tuple[Floats, Floats]:
    """Of adding each column, and of each chosen one. The response is the last in `products`."""
    inverse = np.linalg.inv(products[np.ix_(chosen, chosen)])
    slopes = inverse @ products[chosen]
    left = products - products[:, chosen] @ slopes
    squares, freedom = left[-1, -1], rows - len(chosen) - 1
    floor = 1e-12 * products[-1, -1] + 1e-300  # an exact fit leaves only rounding
    own = np.diag(left)[:-1]
    is_new = own > _COLLINEAR * np.diag(products)[:-1]
    gain = np.where(is_new, left[-1, :-1] ** 2 / np.where(is_new, own, 1), 0)
    entering = fdtrc(1, freedom - 1, gain * (freedom - 1) / np.maximum(squares - gain, floor))
    # Very small p-values all round to 0, so the gain breaks their tie.
    entering = entering - 1e-290 * gain / (gain.max() + 1e-300)
    loss = slopes[:, -1] ** 2 / np.diag(inverse)
    return entering, fdtrc(1, freedom, loss * freedom / max(squares, floor))
