"""Notice where a map follows a prior or a drift onto ground that its sites do not test."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from geodb.maps.methods.counts import Counts
from mapping import Observations, Points
from mapping.core.transforms import on_scale

# A layer is untested this far beyond its range at the sites, as a share of that range.
UNTESTED_MARGIN = 0.25
# One or two sites at a layer's extreme set the trend there, so they cannot also test it.
SITES_FOR_EACH_STRAY, MOST_STRAYS = 40, 9
NOTABLE_SHARE = 0.05
# A drift has run away this far beyond the data's range, as a share of that range.
RUNAWAY_MARGIN = 0.5
FAR_FROM_PRIOR = 2.0


class UntestedGround:
    def __init__(self, sites: Observations, drift: Sequence[str]) -> None:
        self._sites, self._drift = sites, drift
        layers = self._layers(sites.points, sites.points.prior)
        self._tested = {name: _tested_range(layer) for name, layer in layers.items()}

    def count(self, points: Points, bands: dict[str, NDArray]) -> Counts:
        """Count these predictions, which are in the sites' own units."""
        totals: dict[str, float] = {"checked": len(points)}
        largest = {}
        for name, layer in self._layers(points, bands.get("prior")).items():
            least, greatest, _ = self._tested[name]
            beyond = abs(np.clip(layer, least, greatest) - layer)
            totals[name] = int(np.sum(beyond > UNTESTED_MARGIN * (greatest - least)))
        if self._sites.scale == "log" and {"prior", "estimate"} <= bands.keys():
            departure = np.abs(np.log(bands["estimate"] / bands["prior"]))
            departure = departure[departure > np.log(FAR_FROM_PRIOR)]
            totals |= {"departed": len(departure), "ln departure": float(departure.sum())}
        if self._drift:
            data, estimate = (
                on_scale(values, self._sites.scale)
                for values in (self._sites.values, bands["estimate"])
            )
            beyond = np.nan_to_num(abs(np.clip(estimate, data.min(), data.max()) - estimate))
            totals["runaway"] = int(np.sum(beyond > RUNAWAY_MARGIN * np.ptp(data)))
            if totals["runaway"]:
                largest["runaway"] = beyond.max(), bands["estimate"][beyond.argmax()]
        return Counts(totals=totals, largest=largest)

    def warnings(self, counts: Counts) -> Iterator[str]:
        checked, departed = counts.count("checked"), counts.count("departed")
        for name, (least, greatest, strays) in self._tested.items():
            if (count := counts.count(name)) <= NOTABLE_SHARE * checked:
                continue
            yield (
                f"At {count / checked:.0%} of the places predicted, the {name} lies well "
                f"outside the {_short(least)} to {_short(greatest)} that it has at "
                + (
                    f"all but {strays} of the sites. Too few sites test"
                    if strays
                    else "the sites. No site tests"
                )
                + " the map on such ground, and its scores do not speak for it."
            )
        if departed > NOTABLE_SHARE * checked:
            factor = np.exp(counts.totals["ln departure"] / departed)
            yield (
                f"At {departed / checked:.0%} of the places predicted, the map departs "
                f"from the prior by a factor of typically {factor:.1f}, which sigma may not span. "
                "If the sites do not stand for such ground, as basin sites do not for mountains, "
                'keep the prior\'s contrast with method.bias = "constant", or mask it.'
            )
        if runaways := counts.count("runaway"):
            values = self._sites.values
            yield (
                f"The drift carries {runaways:,} of the {checked:,} places predicted far "
                f"outside the data's {values.min():.4g} to {values.max():.4g}, as far as "
                f"{counts.largest['runaway'][1]:.4g}. Do not use those values: check the drift "
                "layers there, or set grid.max_distance."
            )

    def _layers(self, points: Points, prior: NDArray | None) -> dict[str, NDArray]:
        known = {**points.drift, "x": points.xy[:, 0], "y": points.xy[:, 1]}
        layers = {f"drift {name!r}": known[name] for name in self._drift}
        return layers if prior is None else layers | {"prior": prior}


def _short(value: float) -> str:
    """Four digits, or a whole number: a coordinate needs all of its own."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.4g}"


def _tested_range(layer: NDArray) -> tuple[float, float, int]:
    """A layer's least and greatest value at the sites, and how many strays lie well outside."""
    ordered = np.sort(layer[np.isfinite(layer)])
    if len(ordered) == 0:
        return np.nan, np.nan, 0
    trim = min(len(ordered) // SITES_FOR_EACH_STRAY, MOST_STRAYS)
    least, greatest = ordered[trim], ordered[-1 - trim]
    margin = UNTESTED_MARGIN * (greatest - least)
    kept = ordered[(least - margin <= ordered) & (ordered <= greatest + margin)]
    return float(kept[0]), float(kept[-1]), len(ordered) - len(kept)
