"""Standard populations, and rates that are directly standardised to them."""

import numpy as np
from scipy.special import gammaincinv

from atalaia.core.arrays import Floats, divide

# In five-year groups from birth. The last is open.
STANDARDS = {
    "european": (  # Eurostat's revision of 2013
        *(5000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000),
        *(7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200),
    ),
    "who": (  # the world's, 2000 to 2025
        *(8860, 8690, 8600, 8470, 8220, 7930, 7610, 7150, 6590, 6040),
        *(5370, 4550, 3720, 2960, 2210, 1520, 910, 440, 150, 40, 5),
    ),
}


def people_aged(standard: str, first: int, last: int) -> float:
    """Within one of its groups, a standard has as many people of each age."""
    return float(np.repeat(STANDARDS[standard], 5)[first : last + 1].sum() / 5)


def gamma_interval(rate: Floats, variance: Floats, largest_weight: Floats) -> tuple[Floats, Floats]:
    """Fay and Feuer's 95% interval of a weighted sum of Poisson counts."""

    def quantile(level: float, mean: Floats, variance: Floats) -> Floats:
        shape = divide(mean**2, variance, 1.0)
        return np.asarray(gammaincinv(shape, level) * divide(variance, mean))

    upper = quantile(0.975, rate + largest_weight, variance + largest_weight**2)
    return quantile(0.025, rate, variance), upper
