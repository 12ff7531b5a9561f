"""The compiled loops of simulation. A "node" is a row of a field: a site, a cell or a point.

A neighbour of −1 is none: the first nodes on a path have fewer earlier ones than they could use.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from mapping.core.compute import kernel
from mapping.core.kernels import LANES, _factorise, _lane_covariances, correlate
from mapping.core.observations import Floats, Indices

# Realisations drawn side by side: one node's values fill two cache lines.
BATCH = 16

# Half the size of `Indices`, which counts where each node has dozens.
Nodes = NDArray[np.int32]


@kernel
def earlier_neighbours(
    order: Indices,
    ordered: Floats,
    starts: Indices,
    boxes: Floats,
    ranks: Indices,
    earliest: Indices,
    first: int,
    last: int,
    result: Indices,
) -> None:
    """Search a `PathTree` for the nearest nodes of lower rank. Ties go to the lower index."""
    count, leaves = result.shape[1], len(starts) - 1
    squares, stack, reach = np.empty(count), np.empty(64, np.intp), np.empty(64)

    def to_box(node: int, x: float, y: float) -> float:
        dx = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
        dy = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
        return dx * dx + dy * dy

    for target in range(first, last):
        x, y, rank = ordered[0, target], ordered[1, target], ranks[target]
        best, held, worst = result[order[target]], 0, np.inf
        best[:] = -1
        stack[0], reach[0], depth = 1, 0.0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if reach[depth] > worst or earliest[node] >= rank:
                continue
            if node < leaves:
                left, right = to_box(2 * node, x, y), to_box(2 * node + 1, x, y)
                stack[depth], reach[depth] = 2 * node + (right >= left), max(left, right)
                stack[depth + 1], reach[depth + 1] = 2 * node + (right < left), min(left, right)
                depth += 2
                continue
            for at in range(starts[node - leaves], starts[node - leaves + 1]):
                square = (ordered[0, at] - x) ** 2 + (ordered[1, at] - y) ** 2
                if (ranks[at] >= rank) | (square > worst):
                    continue
                other = order[at]
                if square == worst and other > best[count - 1]:
                    continue
                slot = min(held, count - 1)
                while slot and (
                    squares[slot - 1] > square
                    or (squares[slot - 1] == square and best[slot - 1] > other)
                ):
                    best[slot], squares[slot] = best[slot - 1], squares[slot - 1]
                    slot -= 1
                best[slot], squares[slot] = other, square
                held += 1
                if held >= count:
                    worst = squares[count - 1]


@kernel
def dependency_order(neighbours: Indices, wish: Indices, known: int) -> Nodes:
    """Return the nodes from `known` on, each after its neighbours and else as in `wish`."""
    order = np.empty(len(neighbours) - known, np.int32)
    stack, cursor = np.empty(len(order), np.int32), np.zeros(len(neighbours), np.int32)
    done, filled = np.arange(len(neighbours)) < known, 0
    for root in wish:
        if done[root]:
            continue
        stack[0], depth = root, 1
        while depth:
            node = stack[depth - 1]
            line, at = neighbours[node], cursor[node]
            while at < len(line) and (line[at] < 0 or done[line[at]]):
                at += 1
            cursor[node] = at
            if at < len(line):
                stack[depth] = line[at]
                depth += 1
            else:
                done[node], order[filled] = True, node
                filled, depth = filled + 1, depth - 1
    return order


@kernel
def _regress(factor: Floats, weights: Floats, deviation: Floats) -> None:
    """Solve each lane's covariances, the target's last, for K⁻¹c and √(C₀ − cᵀK⁻¹c)."""
    size = weights.shape[1]
    _factorise(factor, size)
    solved, rest = factor[size], np.empty(LANES)
    for row in range(size - 1, -1, -1):
        line, own = factor[row], row * LANES
        rest[:] = line[own : own + LANES]
        for j in range(row):
            for lane in range(LANES):
                rest[lane] -= line[np.uintp(j * LANES + lane)] ** 2
        for lane in range(LANES):
            solved[own + lane] /= math.sqrt(rest[lane])
            rest[lane] = solved[own + lane]
        for j in range(row):
            for lane in range(LANES):
                at = np.uintp(j * LANES + lane)
                solved[at] -= line[at] * rest[lane]
    for lane in range(len(weights)):
        deviation[lane] = math.sqrt(max(solved[size * LANES + lane], 0.0))
        for j in range(size):
            weights[lane, j] = solved[j * LANES + lane]


@kernel
def point_weights(
    model: int,
    sill: float,
    damped: bool,
    places: Floats,
    diagonal: Floats,
    targets: Indices,
    neighbours: Indices,
    weights: Floats,
    deviation: Floats,
) -> None:
    """Fill in each target's simple kriging weights and deviation. `places` has shape (3, nodes)."""
    count, size = neighbours.shape
    factor, near = np.empty((size + 1, (size + 1) * LANES + 8)), np.empty((4, (size + 1) * LANES))
    for start in range(0, count, LANES):
        for lane in range(LANES):
            row = min(start + lane, count - 1)
            for j in range(size + 1):
                node, at = neighbours[row, j] if j < size else targets[row], j * LANES + lane
                for part in range(3):
                    near[part, at] = places[part, node]
                near[3, at], factor[j, at] = node >= 0, diagonal[node]
        for j in range(1, size + 1):
            _lane_covariances(model, sill, damped, near, j, j, factor[j])
        _regress(factor, weights[start : start + LANES], deviation[start : start + LANES])


@kernel
def _mean_correlation(model: int, u: float, v: float, offsets: Floats, work: Floats) -> float:
    for i in range(offsets.shape[1]):
        work[i] = (u - offsets[0, i]) ** 2 + (v - offsets[1, i]) ** 2
    correlate(model, work)
    total = 0.0
    for i in range(offsets.shape[1]):
        total += work[i] * offsets[2, i]
    return total


@kernel
def mean_correlations(model: int, lags: Floats, offsets: Floats) -> Floats:
    """Return Σ share·ρ(lag − offset) for lags (2, m) and offsets (3, k): two coordinates, share."""
    result, work = np.empty(lags.shape[1]), np.empty(offsets.shape[1])
    for i in range(len(result)):
        result[i] = _mean_correlation(model, lags[0, i], lags[1, i], offsets, work)
    return result


@kernel
def cell_weights(
    model: int,
    sill: float,
    places: Floats,
    diagonal: Floats,
    cells: Indices,
    table: Floats,
    offsets: Floats,
    targets: Indices,
    neighbours: Indices,
    weights: Floats,
    deviation: Floats,
) -> None:
    """As `point_weights`, for coarse cells. `cells` holds each node's row and column, −1 at sites.

    table : correlations of two cells by their lag in rows, and in columns from the middle.
    offsets : of the fine cells in a coarse one, as `mean_correlations` takes them.
    """
    count, size = neighbours.shape
    factor, nodes = np.empty((size + 1, (size + 1) * LANES + 8)), np.empty(size + 1, np.intp)
    work, single, middle = np.empty(offsets.shape[1]), np.empty(1), table.shape[1] // 2
    for start in range(0, count, LANES):
        for lane in range(LANES):
            row = min(start + lane, count - 1)
            nodes[:size], nodes[size] = neighbours[row], targets[row]
            for i in range(size + 1):
                a = nodes[i]
                factor[i, i * LANES + lane] = diagonal[a]
                for j in range(i):
                    b = nodes[j]
                    if min(a, b) < 0:
                        correlation = 0.0
                    elif min(cells[a, 0], cells[b, 0]) >= 0:
                        down, across = cells[a, 0] - cells[b, 0], cells[a, 1] - cells[b, 1]
                        correlation = table[abs(down), middle + (across if down >= 0 else -across)]
                    else:
                        u, v = places[0, a] - places[0, b], places[1, a] - places[1, b]
                        if max(cells[a, 0], cells[b, 0]) >= 0:
                            correlation = _mean_correlation(model, u, v, offsets, work)
                        else:
                            single[0] = u * u + v * v
                            correlate(model, single)
                            correlation = single[0]
                    factor[i, j * LANES + lane] = sill * correlation
        _regress(factor, weights[start : start + LANES], deviation[start : start + LANES])


@intrinsic
def _blend(context: Any, field: Any, target: Any, keep: Any, source: Any, weight: Any) -> Any:
    """field[target] = keep·field[target] + weight·field[source], as one vector of a batch.

    Numba leaves so short a loop unvectorised.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), BATCH)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        rows = builder.bitcast(data, vector.as_pointer())
        zero, first_lane = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), BATCH)(None)

        def scaled(row: Any, factor: Any) -> Any:
            one = builder.insert_element(vector(None), factor, zero)
            spread = builder.shuffle_vector(one, one, first_lane)
            return builder.fmul(builder.load(builder.gep(rows, [row]), align=8), spread)

        total = builder.fadd(scaled(*arguments[1:3]), scaled(*arguments[3:]))
        builder.store(total, builder.gep(rows, [arguments[1]]), align=8)

    return types.void(field, types.intp, types.float64, types.intp, types.float64), build


@kernel
def sweep(
    field: Floats,
    targets: Indices,
    starts: Indices,
    neighbours: Indices,
    weights: Floats,
    deviation: Floats,
) -> None:
    """Turn each target's standard normal draws into values. `field` has shape (nodes, BATCH)."""
    for row in range(len(targets)):
        target, keep = targets[row], deviation[row]
        for at in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            _blend(field, target, keep, neighbours[at], weights[at])  # type: ignore[call-arg]
            keep = 1.0


@kernel
def row_moments(values: Floats, mean: Floats, squares: Floats) -> None:
    """Fill in each row's mean, and its sum of squared deviations from that."""
    rows, count = values.shape
    for row in range(rows):
        origin, first, second = values[row, 0], 0.0, 0.0
        for i in range(1, count):
            offset = values[row, i] - origin
            first += offset
            second += offset * offset
        mean[row], squares[row] = origin + first / count, max(second - first * first / count, 0.0)
