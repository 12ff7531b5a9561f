"""The compiled loop that averages kriging over the shapes, a block of targets at a time."""

import numpy as np

from mapping.core.compute import kernel
from mapping.core.kernels import EXPONENTIAL, correlate
from mapping.core.observations import Floats, Indices

# Few enough that, with few sites, a block's features stay in the fastest cache.
BLOCK = 128


@kernel
def add_family(
    model: int,
    damped: bool,
    sites: Floats,
    targets: Floats,
    basis: Floats,
    ranges_m: Floats,
    masses: Floats,
    rows: Floats,
    starts: Indices,
    totals: Floats,
) -> None:
    """Add one family's Σw·mean, −vᵀHv and Σw·mean² to the three rows of `totals`.

    sites, targets : places as in `mapping.core.kernels`, for a range of 1 m.
    basis : shape (p, m).
    rows : the `Sums.rows` of every shape, one below the other, beginning at `starts`.
    """
    count, size, width = sites.shape[1], rows.shape[1], 0
    for first in range(0, targets.shape[1], BLOCK):
        last = min(first + BLOCK, targets.shape[1])
        if last - first != width:
            width = last - first
            squared, factors = np.empty(count * width), np.empty(count * width)
            flat, scratch = np.empty(size * width), np.empty((2 * size + 1, width))
            features, correlations = flat.reshape(size, width), flat[: count * width]
        _pair_up(sites, targets, first, last, damped, squared, factors)
        for term in range(len(basis)):
            for t in range(width):
                features[size - len(basis) + term, t] = basis[term, first + t]
        mean, reduction, square = (
            totals[0, first:last],
            totals[1, first:last],
            totals[2, first:last],
        )
        for shape in range(len(ranges_m)):
            scale, mass = ranges_m[shape] ** -2.0, masses[shape]
            for at in range(len(squared)):
                correlations[at] = squared[at] * scale
            correlate(model, correlations)
            for at in range(len(squared)):
                correlations[at] *= factors[at]
            matrix = rows[starts[shape] : starts[shape + 1]]
            product = np.dot(matrix, features, scratch[: len(matrix)])
            for row in range(size):
                for t in range(width):
                    reduction[t] -= product[row, t] * features[row, t]
            for row in range(size, len(matrix) - 1):
                for t in range(width):
                    square[t] += product[row, t] ** 2
            shape_mean = product[len(matrix) - 1]
            for t in range(width):
                mean[t] += mass * shape_mean[t]
                square[t] += mass * shape_mean[t] ** 2


@kernel
def _pair_up(
    sites: Floats,
    targets: Floats,
    first: int,
    last: int,
    damped: bool,
    squared: Floats,
    factors: Floats,
) -> None:
    """Fill in what all ranges share, site by site: squared distances, and damped amplitudes."""
    width = last - first
    us, vs = targets[0, first:last], targets[1, first:last]
    contrasts, amplitudes = targets[2, first:last], targets[3, first:last]
    for site in range(sites.shape[1]):
        u, v, contrast, amplitude = sites[0, site], sites[1, site], sites[2, site], sites[3, site]
        line, factor = squared[site * width :][:width], factors[site * width :][:width]
        for t in range(width):
            line[t] = (us[t] - u) ** 2 + (vs[t] - v) ** 2
            factor[t] = (contrasts[t] - contrast) ** 2 / 9 if damped else 1.0
        if damped:
            correlate(EXPONENTIAL, factor)
        for t in range(width):
            factor[t] *= amplitude * amplitudes[t]
