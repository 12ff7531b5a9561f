"""Zones, boreholes against the map, and districts as tables, for the terminal and for pages."""

from typing import TYPE_CHECKING

from geodb.maps.results.stored_texts import label_text
from geodb.maps.results.text import TextTable, number, span
from geodb.maps.study.boreholes import BoreholeCheck
from geodb.maps.study.classes import span_in_words
from geodb.maps.study.zones import Zoning
from geodb.translation import N_, _
from mapping.site.class_tables import OWN

if TYPE_CHECKING:
    from geodb.maps.study.districts import Districts  # it loads every method's numerics

# A class gets a column in the table of districts if it has this share of one of them.
NOTABLE_SHARE = 0.005


def percent(share: float | None) -> str:
    if share is None:
        return "–"
    return "<1%" if 1e-4 < share < NOTABLE_SHARE else f"{share:.0%}"


def of_zoning(zoning: Zoning, most_zones: int) -> list[TextTable]:
    check = zoning.check
    against = [boreholes_against_map(check, in_zones=z) for z in (False, True)] if check else []
    return [zone_classes(zoning), *against, zones(zoning, most_zones)]


def zone_classes(zoning: Zoning) -> TextTable:
    """One row for each class that has a zone."""
    table, total = zoning.table, sum(zone.area_km2 for zone in zoning.zones)
    rows = [
        (
            name,
            span_in_words(table, index, zoning.quantity.units),
            f"{count:,}",
            number(zoning.area_km2(name)),
            percent(zoning.area_km2(name) / total),
        )
        for index, name in enumerate(table.names)
        if (count := sum(zone.site_class == name for zone in zoning.zones))
    ]
    header = (
        _("Class"),
        label_text(zoning.quantity.label),
        _("Zones"),
        _("Area (km²)"),
        _("Share"),
    )
    note = _(
        "{code} classes of {basis}. The minimum area is {area:g} km².",
        code=_("Own") if table.key == OWN else table.title,
        basis=zoning.basis,
        area=zoning.min_area_km2,
    )
    return TextTable(_("Area in each class"), header, rows, 2, note)


def zones(zoning: Zoning, most: int | None = None) -> TextTable:
    """With `most`, only so many of the largest, still in the order of their classes."""
    largest = {zone.id for zone in sorted(zoning.zones, key=lambda zone: -zone.area_km2)[:most]}
    shown, units = [zone for zone in zoning.zones if zone.id in largest], zoning.quantity.units
    columns = {
        _("Zone"): [zone.id for zone in shown],
        _("Area (km²)"): [number(zone.area_km2) for zone in shown],
        _("Boreholes"): [_count(zone.sites) for zone in shown],
        _("Mean ({units})", units=units): [number(zone.estimate) for zone in shown],
        _("Range ({units})", units=units): [span(zone.least, zone.greatest) for zone in shown],
        _("Chance of its class"): [percent(zone.p_class) for zone in shown],
        _("Chance of a softer class"): [percent(zone.p_softer) for zone in shown],
        _("Soft patches (km²)"): [number(zone.softer_km2 or None, 2) for zone in shown],
        _("Extrapolated"): [
            percent((zone.extrapolated_km2 or 0) / zone.area_km2 or None) for zone in shown
        ],
    }
    note = _("A chance is that of one site in the zone.") if shown[0].p_class is not None else ""
    if zoning.quantity.scale == "log":
        note += " " + _("The mean is geometric.")
    if any(zone.softer_km2 for zone in shown):
        note += " " + _("Soft patches are softer ground that is too small to be a zone.")
    if len(shown) < len(zoning.zones):
        counts = {"shown": len(shown), "count": len(zoning.zones)}
        note = _("The {shown:,} largest of {count:,} zones.", **counts) + f" {note}"
    return _of_columns(_("Zones"), columns, note.strip())


def boreholes_against_map(check: BoreholeCheck, *, in_zones: bool = False) -> TextTable:
    """Against the class of each borehole's cell or, with `in_zones`, of its zone."""
    counts, names = check.counts(in_zones=in_zones), check.table.names
    mapped = counts.sum(axis=0).nonzero()[0]
    where = N_("In {name} zones") if in_zones else N_("In {name} cells")
    rows = [
        (name, f"{row.sum():,}", *(_count(row[index] or None) for index in mapped))
        for name, row in zip(names, counts, strict=True)
        if row.any()
    ]
    header = (
        _("Borehole's class"),
        _("Boreholes"),
        *(_(where, name=names[index]) for index in mapped),
    )
    notes = check.findings(in_zones=in_zones) or [_("No borehole is softer than the map's class.")]
    if check.left_out:
        notes.append(
            _("Left out, as off the map or of unknown class: {count:,}.", count=check.left_out)
        )
    title = _("Boreholes against the zones") if in_zones else _("Boreholes against the map")
    return TextTable(title, header, rows, note=" ".join(notes))


def districts(found: "Districts") -> TextTable:
    """A number after a name refers to a remark in the note."""
    rows, quantity = found.rows, found.quantity
    remarks = {text: n for n, text in enumerate(dict.fromkeys(r.note for r in rows if r.note), 1)}
    columns = {
        _("District"): [
            f"{row.name} [{remarks[row.note]}]" if row.note else row.name for row in rows
        ],
        _("Area (km²)"): [number(row.area_km2) for row in rows],
        _("Boreholes"): [_count(row.sites) for row in rows],
        _("Mean ({units})", units=quantity.units): [number(row.estimate) for row in rows],
        _("90% interval"): [
            "–" if row.sigma is None else span(row.low_90, row.high_90) for row in rows
        ],
        _("Spread ({units})", units=quantity.sigma_units): [number(row.spread, 2) for row in rows],
    }
    for name in found.table.names if found.table else ():
        if any(row.shares and row.shares[name] >= NOTABLE_SHARE for row in rows):
            columns[_("Class {name}", name=name)] = [
                percent((row.shares or {}).get(name)) for row in rows
            ]
    columns[_("Extrapolated")] = [percent(row.extrapolated_share or None) for row in rows]
    notes = [_("The mean is geometric.")] if quantity.scale == "log" else []
    if found.options.weights:
        notes.append(f"Cells are weighted by the layer {found.options.weights}.")
    if any(row.sigma is not None for row in rows):
        notes.append(_("The interval is that of the district's mean; one site varies more."))
    notes += [f"[{n}] {text}" for text, n in remarks.items()]
    return _of_columns(_("Districts"), columns, " ".join(notes))


def _count(count: int | None) -> str:
    return "–" if count is None else f"{count:,}"


def _of_columns(title: str, columns: dict[str, list[str]], note: str) -> TextTable:
    """A column with nothing in it is left out."""
    kept = {name: cells for name, cells in columns.items() if set(cells) != {"–"}}
    return TextTable(title, tuple(kept), list(zip(*kept.values(), strict=True)), note=note.strip())
