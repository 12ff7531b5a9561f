"""A map's inputs: points with their covariates, and the values measured there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapping.errors import MappingError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Scale = Literal["log", "non_negative", "signed"]

LOWER_BOUND = 1
UPPER_BOUND = -1


def require_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that the `Literal` type `choices` does not list."""
    if value not in get_args(choices):
        raise MappingError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _column(name: str, values: ArrayLike, count: int, dtype: type = float) -> NDArray[Any]:
    """Return a read-only copy with one entry a point. A single value serves all points."""
    try:
        column: NDArray[Any] = np.ma.filled(np.ma.array(values, dtype=dtype, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise MappingError(f"{name} must be numbers: {error}") from error
    if column.ndim == 0:
        column = np.full(count, column)
    if column.shape != (count,):
        raise MappingError(f"{name} needs one value a point, shape ({count},), not {column.shape}")
    column.flags.writeable = False
    return column


def _rows(column: NDArray[Any] | None, index: Indices | Mask | slice) -> NDArray[Any] | None:
    return None if column is None else column[index]


@dataclass(frozen=True, eq=False)
class Points:
    """Positions, with the prior and other covariates at each. NaN in a covariate is a gap.

    xy : shape (n, 2), east and north in metres.
    prior : shape (n,), a prior map's value, in the quantity's units.
    prior_sigma : shape (n,), its standard deviation, on the scale of `Observations.sigma`.
    unit : shape (n,), a numeric code for the geological unit.
    drift : named layers, each of shape (n,).
    priors : several named prior maps in place of `prior`, which the data then weigh.
    """

    xy: Floats
    prior: Floats | None = None
    prior_sigma: Floats | None = None
    unit: Floats | None = None
    drift: Mapping[str, Floats] = field(default_factory=dict)
    priors: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        xy = np.array(self.xy, dtype=float, order="C")
        if xy.ndim != 2 or xy.shape[1] != 2:
            raise MappingError(f"xy must have shape (n, 2), not {xy.shape}")
        if not np.isfinite(xy).all():
            row = np.flatnonzero(~np.isfinite(xy).all(axis=1))[0]
            raise MappingError(f"point {row} has no finite coordinates")
        xy.flags.writeable = False
        object.__setattr__(self, "xy", xy)
        for name in ("prior", "prior_sigma", "unit"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _column(name, getattr(self, name), len(xy)))
        if self.priors and self.prior is not None:
            raise MappingError("give one prior in `prior` or several in `priors`, not both")
        for group in ("drift", "priors"):
            given = getattr(self, group).items()
            layers = {name: _column(name, layer, len(xy)) for name, layer in given}
            object.__setattr__(self, group, layers)

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, index: Indices | Mask | slice) -> Points:
        """Return the chosen points."""
        return Points(
            self.xy[index],
            _rows(self.prior, index),
            _rows(self.prior_sigma, index),
            _rows(self.unit, index),
            {name: layer[index] for name, layer in self.drift.items()},
            {name: layer[index] for name, layer in self.priors.items()},
        )


@dataclass(frozen=True, eq=False, init=False)
class Observations:
    """Values of one quantity at points.

    values : shape (n,), in the quantity's units.
    sigma : shape (n,), standard deviation of the measurement; NaN or absent counts as 0.
    bound : shape (n,), 0 for a measurement, 1 if the truth is at least the value, -1 if at most.
    scale : "log" for a positive quantity whose sigmas are of its natural logarithm (velocities);
        "non_negative" (depths) or "signed" (levels) for one whose sigmas are in its own units.
    names : shape (n,), what messages and reports call each site; by default its row number.
    """

    points: Points
    values: Floats
    sigma: Floats
    bound: NDArray[np.int8]
    scale: Scale
    names: NDArray[np.object_]

    def __init__(
        self,
        points: Points,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        bound: ArrayLike | None = None,
        scale: Scale = "log",
        names: ArrayLike | None = None,
    ) -> None:
        require_choice("scale", scale, Scale)
        count = len(points)
        sigma = _column("sigma", 0.0 if sigma is None else sigma, count)
        bound = _column("bound", 0 if bound is None else bound, count)
        if not np.isin(bound, (0, LOWER_BOUND, UPPER_BOUND)).all():
            raise MappingError("bound must be 0 (measured), 1 (at least) or -1 (at most)")
        checked = {
            "points": points,
            "values": _column("values", values, count),
            "sigma": np.where(np.isnan(sigma), 0.0, sigma),
            "bound": bound.astype(np.int8),
            "scale": scale,
            "names": _column("names", np.arange(count) if names is None else names, count, object),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self.refuse(~np.isfinite(self.values), "a value must be a finite number")
        self.refuse(np.isinf(self.sigma) | (self.sigma < 0), "sigma must be finite and 0 or more")
        if scale == "log":
            self.refuse(self.values <= 0, "this quantity must be above zero")
        if scale == "non_negative":
            self.refuse(self.values < 0, "this quantity cannot be negative")

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Indices | Mask | slice) -> Observations:
        """Return the chosen observations."""
        return Observations(
            self.points.take(index),
            self.values[index],
            self.sigma[index],
            self.bound[index],
            self.scale,
            self.names[index],
        )

    def at(self, points: Points) -> Observations:
        """Return the same values, with the covariates of `points`."""
        return Observations(points, self.values, self.sigma, self.bound, self.scale, self.names)

    def joined(self, other: Observations) -> Observations:
        """Return these observations and then the others, with the covariates that both have."""

        def both(first: NDArray[Any] | None, second: NDArray[Any] | None) -> Any:
            return None if first is None or second is None else np.concatenate([first, second])

        def common(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> dict[str, Floats]:
            return {name: both(first[name], second[name]) for name in first if name in second}

        ours, theirs = self.points, other.points
        points = Points(
            both(ours.xy, theirs.xy),
            both(ours.prior, theirs.prior),
            both(ours.prior_sigma, theirs.prior_sigma),
            both(ours.unit, theirs.unit),
            common(ours.drift, theirs.drift),
            common(ours.priors, theirs.priors),
        )
        return Observations(
            points,
            both(self.values, other.values),
            both(self.sigma, other.sigma),
            both(self.bound, other.bound),
            self.scale,
            both(self.names, other.names),
        )

    def name_sites(self, chosen: Indices | Mask) -> str:
        """Name the first few chosen sites, for a message."""
        names = self.names[chosen]
        listed = ", ".join(str(name) for name in names[:5])
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        return f"site{'s' if len(names) > 1 else ''} {listed}{more}"

    def describe_site(self, index: int) -> dict[str, Any]:
        """Return a site's row number, name, position and value, for a report."""
        x, y = self.points.xy[index].tolist()
        site, value = str(self.names[index]), float(self.values[index])
        return {"index": int(index), "site": site, "x": x, "y": y, "value": value}

    def refuse(self, faulty: Mask, rule: str) -> None:
        """Raise a MappingError that names the faulty sites, if there are any."""
        if faulty.any():
            raise MappingError(f"{self.name_sites(faulty)}: {rule}")
