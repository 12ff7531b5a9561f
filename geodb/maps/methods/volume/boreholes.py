"""The snapshot's profiles as the samples of a 3D model: converted, averaged in depth and pooled."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.errors import GeoDBError
from geodb.maps.inputs.training_data import ranks
from geodb.maps.methods.volume.site_conditions import SiteConditions
from geodb.places import Places
from mapping import volume
from mapping.volume.sampling import Averages, with_closed_bottom
from mapping.volume.sonic import SmoothLog, smooth_log

BACKGROUND_POINTS_AN_INTERVAL = 16
MOST_NAMES = 5
# A depth that fewer holes reach is not well sampled.
ENOUGH_HOLES = 3
OUTSIDE, TOO_THIN = "outside the background", "no usable samples"


class Boreholes:
    """Profiles within the recipe's merging distance are one hole."""

    def __init__(self, conditions: SiteConditions) -> None:
        self.conditions, inputs, method = conditions, conditions.inputs, conditions.method
        self.columns = columns = inputs.snapshot.observations
        self.places = inputs.snapshot.places
        self.hole = inputs.site_numbers
        self._is_held_out = inputs.held_out(self.hole)
        self.logs = {
            row: self._smoothed(row, log)
            for row, log in enumerate(columns["samples"])
            if "depth_m" in log
        }
        self.layers = [
            self.logs[row].layers() if row in self.logs else with_closed_bottom(found["layers"])
            for row, found in enumerate(columns["samples"])
        ]
        deepest = max((layers[-1, 1] for layers in self.layers if len(layers)), default=1.0)
        edges = volume.interval_edges(method.samples_to_30m, deepest)
        self.averages = [volume.average_layers(layers, edges) for layers in self.layers]
        self._background = None
        if conditions.background:
            self._background = [self._background_over(*pair) for pair in enumerate(self.averages)]
        first = np.unique(self.hole, return_index=True)[1]
        sites, self.gaps = conditions.sites(self.places.take(first))
        pooled, self._used = volume.pool_profiles(
            sites,
            self.hole,
            self.averages,
            edges,
            columns["sigma"],
            ranks(columns),
            self._background,
        )
        if not len(pooled):
            self._refuse()
        if not method.measurement_error:
            pooled = replace(pooled, sigma_ln=np.zeros(len(pooled)))
        held = self._is_held_out[np.unique(self.hole[self._used > 0])][pooled.nodes.site]
        self.training, self.holdout = pooled.take(~held), pooled.take(held) if held.any() else None
        kept = np.flatnonzero((self._used > 0) & ~self._is_held_out[self.hole])
        self._bottom_m = np.zeros(self.hole.max() + 1)
        for row in kept:
            hole = self.hole[row]
            self._bottom_m[hole] = max(self._bottom_m[hole], self.averages[row].bottom_m[-1])
        self.deepest_m = float(self._bottom_m.max())
        self.well_sampled_m = float(np.sort(self._bottom_m)[-ENOUGH_HOLES:][0])

    def name_deepest(self) -> str:
        """In words, the few holes that pass `well_sampled_m`."""
        deep = self._bottom_m[self.hole] > self.well_sampled_m
        return f"only {self._named(deep & (self._used > 0))}" if deep.any() else "no hole"

    def uses(self) -> list[str]:
        members = np.bincount(self.hole, self._used > 0)[self.hole]
        return np.select(
            [
                [not len(averages.interval) for averages in self.averages],
                self._outside(),
                self._used == 0,
                self._is_held_out[self.hole],
                members > 1,
            ],
            [TOO_THIN, OUTSIDE, "outranked", "held out", "merged"],
            "used",
        ).tolist()

    def counts(self) -> dict[str, Any]:
        return {
            "observations": len(self.hole),
            "sites": len(self.training.nodes.sites),
            "samples": len(self.training),
            "held_out": len(self.holdout.nodes.sites) if self.holdout else 0,
        }

    def describe_logs(self) -> list[dict[str, Any]]:
        return [
            {name: self.columns[name][row] for name in ("dataset", "site", "record")}
            | {
                "readings": len(self.columns["samples"][row]["depth_m"]),
                "measured": int((~log.by_ratio & ~log.by_brocher).sum()),
                "by_background_ratio": int(log.by_ratio.sum()),
                "by_brocher": int(log.by_brocher.sum()),
                "samples": int(self._used[row]),
            }
            for row, log in self.logs.items()
        ]

    def warnings(self) -> Iterator[str]:
        uses, name = np.array(self.uses()), self.conditions.method.background
        if (rows := uses == OUTSIDE).any():
            yield f"Outside the background {name!r}, and so not used: {self._named(rows)}."
        if (rows := uses == TOO_THIN).any():
            yield f"Too short to fill half a depth interval, and so not used: {self._named(rows)}."
        if self._background and self.conditions.background:
            rows = np.array([np.isnan(values).any() for values in self._background])
            if (rows := rows & (uses != OUTSIDE)).any():
                bottom_m = self.conditions.background.depth_m[-1]
                yield (
                    f"The background {name!r} ends at {bottom_m:,g} m. "
                    f"Samples below it, or in its gaps, are not used: {self._named(rows)}."
                )
        logs = self.describe_logs()
        if count := sum(log["by_brocher"] > 0 for log in logs):
            yield (
                f"Vs comes from Vp by Brocher (2005) in {count:,} of the sonic logs, at depths "
                "where no background gives a ratio of Vs to Vp. That relation is for rock, not "
                "for saturated soil."
            )
        kept = sum(len(log.depth_m) for log in self.logs.values())
        if lost := sum(log["readings"] for log in logs) - kept:
            yield f"{lost:,} sonic readings have a Vp outside Brocher's range, and are not used."

    def place(self, row: int) -> Places:
        return self.places.take(np.array([row]))

    def _smoothed(self, row: int, log: dict[str, Any]) -> SmoothLog:
        depth, vs, vp = (np.array(log[name], float) for name in ("depth_m", "vs_mps", "vp_mps"))
        shear, compression = (
            self.conditions.background_mps(self.place(row), depth, wave) for wave in ("vs", "vp")
        )
        ratio = depth * np.nan if shear is None else (shear / compression)[0]
        options = self.conditions.method.sonic
        return smooth_log(depth, vs, vp, ratio, options.median_window_m, options.basis_functions)

    def _background_over(self, row: int, averages: Averages) -> NDArray:
        """Averaged by travel time, as the profile was."""
        shares = (np.arange(BACKGROUND_POINTS_AN_INTERVAL) + 0.5) / BACKGROUND_POINTS_AN_INTERVAL
        depth = averages.top_m[:, None] + np.outer(averages.bottom_m - averages.top_m, shares)
        values = self.conditions.background_mps(self.place(row), depth.ravel())
        assert values is not None
        return 1 / (1 / values.reshape(depth.shape)).mean(axis=1)

    def _outside(self) -> NDArray:
        if self._background is None:
            return np.zeros(len(self.hole), bool)
        return np.array(
            [len(values) and np.isnan(values).all() for values in self._background], bool
        )

    def _named(self, chosen: NDArray) -> str:
        names = list(dict.fromkeys(self.columns["site"][row] for row in np.flatnonzero(chosen)))
        more = len(names) - MOST_NAMES
        listed = ", ".join(names[:MOST_NAMES])
        return f"{listed} and {more:,} more sites" if more > 0 else listed

    def _refuse(self) -> None:
        if not self._outside().any():
            raise GeoDBError("too few sites: no profile fills half of a depth interval")
        longitude, latitude = self.places.centre()
        raise GeoDBError(
            f"all sites lie outside the background {self.conditions.method.background!r}; they are "
            f"around longitude {longitude:.3f}, latitude {latitude:.3f}. Check the layer's extent, "
            "depths and CRS."
        )
