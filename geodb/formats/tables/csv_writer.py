"""Writes records as one CSV table that reads back without loss."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import fields

from geodb.formats.gis.crs import WGS84
from geodb.formats.records import ProfileRecord, SiteRecord
from geodb.formats.tables.assemble import PROFILE_FIELDS, SITE_FIELDS
from geodb.formats.tables.cells import number_cell
from geodb.formats.tables.column_meanings import ATTRIBUTE_PREFIX
from geodb.formats.tables.row_kinds import RECORD_KINDS

_FORMULA = re.compile(r"\s*'*[=+\-@]|[\t\r]")
_RECORD_OF = {kind: record for record, kind in RECORD_KINDS.items()}
_ALWAYS = ("site", "longitude", "latitude", "record")
_ORDER = (
    *_ALWAYS,
    *("profile", "top_m", "bottom_m", "depth_m", "vs_mps", "vp_mps", "density_kgm3"),
    *("time_ms", "offset_m", "vs30_mps", *PROFILE_FIELDS),
    *("description", "geology", "legend", "spt_n", "spt_refusal", "energy_ratio_percent"),
    *("fines_percent", "liquid_limit_percent", "plastic_limit_percent"),
    *(*SITE_FIELDS, "given_x", "given_y", "given_crs", "notes"),
)
_SPT_COLUMNS = {"n": "spt_n", "refusal": "spt_refusal"}

# What all rows of a block share, and the columns that vary over it.
_Block = tuple[dict[str, object], dict[str, Sequence[object]]]


def text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. The readers undo the change."""
    return "'" + text if _FORMULA.match(text) else text


def write_csv(sites: Sequence[SiteRecord]) -> Iterator[str]:
    """Yield the header and then each site's rows. The `record` column says what a row is."""
    used = set(_ALWAYS)
    for site in sites:
        for shared, varying in _blocks(site):
            used.update(
                varying, (name for name, value in shared.items() if value not in (None, ""))
            )
    header = [name for name in _ORDER if name in used] + sorted(used.difference(_ORDER))
    yield _as_csv([header])
    for site in sites:
        rows: list[Sequence[str]] = []
        for shared, varying in _blocks(site):
            count = max(map(len, varying.values()), default=1)
            columns = [
                map(_cell, varying[name]) if name in varying else [_cell(shared.get(name))] * count
                for name in header
            ]
            rows += zip(*columns, strict=True)
        yield _as_csv(rows)


def _blocks(site: SiteRecord) -> Iterator[_Block]:
    about = about_site(site)
    for profile in site.profiles:
        yield about | about_profile(profile), _measurements(profile)
    for record, entries in (("stratum", site.strata), ("spt", site.spt), ("lab", site.lab_tests)):
        if entries:
            columns = zip(entries[0]._fields[:-1], zip(*entries, strict=True), strict=False)
            yield about | {"record": record}, {_SPT_COLUMNS.get(n, n): v for n, v in columns}
    if not (site.profiles or site.strata or site.spt or site.lab_tests):
        yield about | {"record": "site"}, {}


def about_site(site: SiteRecord) -> dict[str, object]:
    about: dict[str, object] = {"site": site.name, "notes": site.notes}
    about |= {name: getattr(site, name.removeprefix("site_")) for name in SITE_FIELDS}
    about |= {ATTRIBUTE_PREFIX + name: value for name, value in site.attributes.items()}
    if position := site.position:
        about |= {"longitude": position.longitude, "latitude": position.latitude}
        if position[2:] != (*position[:2], WGS84):
            about |= {"given_x": position.x, "given_y": position.y, "given_crs": position.crs}
    return about


def about_profile(profile: ProfileRecord) -> dict[str, object]:
    return {name: getattr(profile, name) for name in PROFILE_FIELDS} | {
        "record": _RECORD_OF[profile.kind],
        "profile": profile.name,
        "vs30_mps": profile.reported_vs30_mps,
    }


def _measurements(profile: ProfileRecord) -> dict[str, Sequence[object]]:
    if profile.data is None:
        return {}
    arrays = {field.name: getattr(profile.data, field.name) for field in fields(profile.data)}
    return {n: array.tolist() for n, array in arrays.items() if array is not None and n != "rows"}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number_cell(value) if math.isfinite(value) else ""
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _as_csv(rows: Sequence[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
