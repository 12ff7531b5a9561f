"""Tell a map's estimates, such as Vs30 from cone tests or from geology, from its measurements."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from geodb.catalogue.derived.observations import Observation
from mapping.site import Basis, identify_method

# The `use` of a row that belongs to a supporting source.
SUPPORTING = "supporting"
# Fewer places cannot show a source's bias, or give the source a variogram of its own.
FEWEST_PLACES = 10
# About 10 m, so that repeated tests at one borehole count as one place.
PLACE_DECIMALS = 4
SMALL_SOURCES = "Other estimates"


def source_names(records: Sequence[Observation]) -> list[str]:
    """For each record, the supporting source that it belongs to, or "" if it is mapped itself.

    Each dataset and method is a source, and those too small to map are one together. A bound, or
    an estimate that a curator prefers, is mapped itself.
    """
    names = [""] * len(records)
    if not _can_be_mapped([r for r in records if r.basis != Basis.CORRELATED and not r.bound]):
        return names
    groups: dict[str, list[int]] = defaultdict(list)
    for row, record in enumerate(records):
        if record.basis == Basis.CORRELATED and not (record.bound or record.preferred):
            groups[f"{_method_of(record)} estimates of {record.dataset}"].append(row)
    for name in list(groups):
        if not _can_be_mapped([records[row] for row in groups[name]]):
            groups[SMALL_SOURCES] += groups.pop(name)
    for name, rows in groups.items():
        if _can_be_mapped([records[row] for row in rows]):
            for row in rows:
                names[row] = name
    return names


def _method_of(record: Observation) -> str:
    method = identify_method(record.method)
    return method.name.upper() if method.correlated and method.name != "proxy" else "Proxy"


def _can_be_mapped(records: Sequence[Observation]) -> bool:
    places = {
        (round(r.longitude, PLACE_DECIMALS), round(r.latitude, PLACE_DECIMALS)) for r in records
    }
    return len(places) >= FEWEST_PLACES and len({record.value for record in records}) > 1


def rests_on_estimates_warning(columns: dict[str, list[Any]]) -> Iterator[str]:
    """For a method that lets measurements correct the estimates, if there are enough."""
    count, total = columns["basis"].count(Basis.CORRELATED), len(columns["basis"])
    if "source" not in columns and count > total / 2:
        yield (
            f"The map rests on estimates: {count:,} of its {total:,} values are correlated or "
            "proxies. Its scores and sigma leave out any bias that they share. With measurements "
            f"at {FEWEST_PLACES} places or more, that bias is found and corrected."
        )
