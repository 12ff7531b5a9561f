"""Choose sites, and tell measurements from proxies, by the attributes stored with them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from geodb.catalogue.derived.observations import Observation
from geodb.catalogue.models import Site
from geodb.errors import GeoDBError
from geodb.maps.recipe.schema import Data
from geodb.names import hint
from mapping.site import Basis


def mismatches(
    datasets: Sequence[str], wanted: Mapping[str, Sequence[str]], key: str
) -> dict[int, str]:
    """By id, why a site lacks the wanted values. A column that matches no site is refused."""
    sites = dict(Site.objects.filter(dataset__name__in=datasets).values_list("id", "attributes"))
    columns = {column for attributes in sites.values() for column in attributes}
    reasons: dict[int, str] = {}
    for column, values in sorted(wanted.items()):
        if column not in columns:
            raise GeoDBError(
                f"{key} names the column {column!r}, which no site of {' or '.join(datasets)} "
                f"has among its attributes; {hint(column, columns)}"
            )
        stored = {site: attributes.get(column, "") for site, attributes in sites.items()}
        accepted = set(map(_comparable, values))
        others = {site: text for site, text in stored.items() if _comparable(text) not in accepted}
        if len(others) == len(sites):
            raise GeoDBError(
                f"{key}: no site has {' or '.join(map(repr, values))} in {column!r}; "
                + hint(values[0], set(stored.values()))
            )
        for site, text in others.items():
            reasons.setdefault(site, f"{column} {text or 'unstated'!r} is not among the recipe's")
    return reasons


def as_declared(data: Data, records: list[Observation]) -> list[Observation]:
    """The records, with the basis that `data.measured` or `data.proxy` gives them."""
    if data.proxy:
        others = mismatches(data.datasets, data.proxy, "data.proxy")
        return [record if record.site_id in others else _as_proxy(record) for record in records]
    if data.measured:
        others = mismatches(data.datasets, data.measured, "data.measured")
        return [_as_proxy(r) if r.site_id in others else _as_measured(r) for r in records]
    return records


def _as_proxy(record: Observation) -> Observation:
    return replace(record, basis=str(Basis.CORRELATED))


def _as_measured(record: Observation) -> Observation:
    """What a site's blow counts give stays an estimate, whatever was measured beside them."""
    if record.basis == Basis.CORRELATED and record.record_id is not None:
        return replace(record, basis=str(Basis.REPORTED))
    return record


def _comparable(text: str) -> str:
    """Letter case does not count, and 1.0 is 1."""
    try:
        return repr(float(text))
    except ValueError:
        return text.strip().casefold()
