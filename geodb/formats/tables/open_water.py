"""Offshore, "water depth" is that of the sea. Read as a water table, it leaves the soil dry."""

from geodb.formats.io.errors import quoted
from geodb.formats.records import Problem, SiteRecord, Source
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.table import Table

_DEEPEST_UNDOUBTED_M = 10.0
_TIDE_M = 2.0


def may_be_open_water(table: Table) -> bool:
    """Whether a spreadsheet's header leaves it open. Our own, water_depth_m, does not."""
    header = table.header("water_depth_m")
    return not table.kinds and header != "water_depth_m" and key(header).startswith("waterdepth")


def doubt_of_water_table(site: SiteRecord, header: str, source: Source) -> Problem | None:
    """A problem if the site has a cone test, whose stresses a wrong water table would double."""
    depth_m, ground_m = site.water_depth_m or 0.0, site.elevation_m or 0.0
    reaches_sea_level = min(depth_m, -ground_m) > _TIDE_M and abs(depth_m + ground_m) <= _TIDE_M
    if depth_m <= _DEEPEST_UNDOUBTED_M and not reaches_sea_level:
        return None
    if all(profile.kind != "cone" for profile in site.profiles):
        return None
    cause = (
        f"{quoted(header)} is {depth_m:g} m at {quoted(site.name)}, which "
        'may be the depth of open water; call the column "Water table", and give the depth below '
        "the ground, or 0 under open water"
    )
    return Problem(source, cause)
