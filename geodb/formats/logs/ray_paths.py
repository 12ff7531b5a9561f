"""Checks travel-time picks against the geometry of their test."""

import re

import numpy as np

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.records import Layers, Picks, ProfileData, Samples
from geodb.formats.tables.column_meanings import MAX_VELOCITY_MPS
from geodb.formats.tables.site_rows import Grouped, first_rows
from geodb.formats.tables.table import Mask, Text
from mapping.site.picks import FASTEST_LAYER_MPS, Geometry, geometry_of, layers_from_picks

# Source and receiver count as level within this.
_LEVEL_WITHIN_M = 0.05
_CROSSHOLE = re.compile(r"cross[\W_]?(hole|well)", re.IGNORECASE)
_SPACING = re.compile(r"spacing|distance|separation", re.IGNORECASE)


def profile_methods(rows: Grouped) -> Text:
    """Each profile's method, by the profile's number. It may stand on any of its rows."""
    method = rows.table.text("method")
    first = first_rows(rows.profile, method.codes > 0, rows.profile.max(initial=0) + 1)
    given = rows.options.method or ""
    return Text.of(method.at(row) if row >= 0 else given for row in first.tolist())


def refuse_unread_spacing(rows: Grouped, methods: Text) -> None:
    """A bare "Spacing" may be that of the holes or of the receivers, so the user must say which."""
    is_crosshole = any(geometry_of(name) is Geometry.CROSSHOLE for name in methods.values)
    if not is_crosshole or rows.table.has("offset_m"):
        return
    for header in rows.table.extras:
        if _SPACING.search(header):
            raise refusal(
                rows.table.source,
                f"crosshole times need the spacing of the holes; if column {quoted(header)} has "
                f'it, give --columns "{header}=offset", and if not, "{header}=ignore"',
                "columns",
            )


class RayPaths:
    """Straight rays from the source to the receiver, for picks sorted by profile and depth."""

    def __init__(self, rows: Grouped, methods: Text) -> None:
        self._rows = rows
        self._method = methods.take(rows.profile)
        self._geometries = [geometry_of(name) for name in methods.values]
        self._depth, self._time, self._offset, self._source = (
            rows.table.numbers[name]
            for name in ("depth_m", "time_ms", "offset_m", "source_depth_m")
        )
        self.is_level = self._has(Geometry.CROSSHOLE)
        self._drop_m = np.where(self.is_level, 0.0, self._depth - self._source)
        self.length_m = np.hypot(self._drop_m, self._offset)

    def _has(self, geometry: Geometry) -> Mask:
        return np.array([found is geometry for found in self._geometries])[self._method.codes]

    def _first_of(self, picks: Mask) -> Mask:
        """One row for each profile that has such picks."""
        first = first_rows(self._rows.profile, picks, self._rows.profile.max(initial=0) + 1)
        return np.isin(np.arange(len(picks)), first)

    def check(self) -> None:
        rows = self._rows
        rows.reject(
            self._first_of(self._has(Geometry.OTHER)),
            lambda i: (
                f"travel times of the method {quoted(self._method.at(i))} cannot be reduced, only "
                "downhole, uphole, seismic cone and crosshole times; give its velocities instead, "
                f'with --columns "{rows.table.header("time_ms")}=ignore"'
            ),
        )
        rows.reject(
            self._first_of(self.is_level & (self._offset == 0)),
            "crosshole times need the spacing of the holes as their offset, but it is 0",
        )
        inclined = (self._source != 0) & (np.abs(self._source - self._depth) > _LEVEL_WITHIN_M)
        rows.reject(
            self._first_of(self.is_level & inclined),
            "crosshole times can be reduced only where the source is level with the receiver",
        )
        moves = ~self.is_level & ~rows.starts() & (self._source != np.roll(self._source, 1))
        rows.reject(
            self._first_of(moves),
            "the source depth changes; name each set-up in a profile column or, if the source is "
            "level with the receiver, give the method as crosshole",
        )
        self._check_unknown_methods()
        vertical = self._time * self._drop_m / np.where(self.length_m > 0, self.length_m, 1)
        early = ~self.is_level & ~rows.starts() & (vertical <= np.roll(vertical, 1))
        rows.warn(early, "the pick is no later than the one above it")

    def _check_unknown_methods(self) -> None:
        """Refuse an unknown name. No name means downhole, unless remarks or times deny it."""
        rows, unknown = self._rows, self._has(Geometry.UNKNOWN)
        remedy = "give the method in a method column, or with --method crosshole or downhole"
        called_crosshole = np.zeros(len(unknown), dtype=bool)
        for text in (rows.site, *rows.table.texts.values(), *rows.table.extras.values()):
            found = np.array([bool(_CROSSHOLE.search(value)) for value in text.values])
            called_crosshole |= unknown & found[text.codes]
        cause = "a name or a remark speaks of a crosshole test, but the method does not"
        rows.reject(self._first_of(called_crosshole), f"{cause}; {remedy}", "method")

        count = rows.profile.max(initial=0) + 1
        steep = first_rows(rows.profile, self._drop_m >= self._offset, count)[rows.profile]
        doubled = (steep >= 0) & (self.length_m >= 2 * self.length_m[steep])
        least_gain_ms = 1e3 * (self.length_m - self.length_m[steep]) / FASTEST_LAYER_MPS
        # Times in the wrong unit have a message of their own.
        possible = self._time >= 1e3 * self.length_m / MAX_VELOCITY_MPS
        level = unknown & rows.ends() & doubled & possible
        level &= self._time - self._time[steep] < least_gain_ms
        cause = "the times do not grow with depth as downhole times must"
        rows.reject(level, f"{cause}; {remedy}", "method")
        named = unknown & rows.ends() & ~level & (self._method.codes > 0)
        rows.reject(
            named,
            lambda i: (
                f"the method {quoted(self._method.at(i))} is not known, so its travel times "
                "cannot be reduced; name it downhole, uphole, seismic cone or crosshole"
            ),
        )

    def reduced(self, part: slice) -> ProfileData:
        """Picks if the source is at the surface, samples if crosshole, and otherwise layers."""
        depth, time, offset = self._depth[part], self._time[part], self._offset[part]
        source_m, numbers = float(self._source[part.start]), self._rows.table.rows[part]
        is_sound = (time > 0).all() and np.isfinite(offset + source_m).all()
        if is_sound and self.is_level[part.start] and (offset > 0).all():
            return Samples(depth, 1e3 * offset / time, rows=numbers)
        if source_m == 0 or self.is_level[part.start] or not is_sound:
            return Picks(depth, time, offset, numbers)
        picks = zip(depth.tolist(), time.tolist(), offset.tolist(), strict=True)
        top, bottom, vs = np.array(layers_from_picks(picks, source_m)).reshape(-1, 3).T
        if not len(vs) or not (vs > 0).all():
            self._rows.reject_row(part.start, "the picks give no velocity below the source")
            return Picks(depth, time, offset, numbers)
        cause = f"the source is at a depth of {source_m:g} m, so the times were reduced to layers"
        self._rows.take(np.array([part.start])).warn(np.ones(1, dtype=bool), cause)
        return Layers(
            top, bottom, vs, rows=numbers[np.searchsorted(depth, top).clip(0, len(depth) - 1)]
        )
