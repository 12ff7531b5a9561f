"""`geodb vs30`: Vs30 straight from files, with no database."""

import csv
import io
from pathlib import Path

import click

from geodb.cli.read_options import read_options
from geodb.cli.support import FILE, warn
from geodb.errors import GeoDBError
from geodb.formats import ReadOptions, read_files
from geodb.formats.io.files import load_paths
from geodb.formats.records import SiteRecord
from geodb.formats.tables.csv_writer import text_cell
from geodb.site_values import merged_vs30, profile_vs30, spt_profile
from mapping.errors import MappingError
from mapping.site import Estimate, Extrapolation, Rules
from mapping.site.values import DEFAULT_RULES

_WARNINGS_SHOWN = 30


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option(
    "--extrapolation",
    type=click.Choice([model.value for model in Extrapolation]),
    default=str(DEFAULT_RULES.extrapolation),
    show_default=True,
    help="How a profile that ends above 30 m is carried down.",
)
@click.option(
    "--max-top-gap-m",
    type=click.FloatRange(0, 30),
    metavar="METRES",
    default=DEFAULT_RULES.max_top_gap_m,
    show_default=True,
    help="How much unmeasured ground at the top takes the first velocity.",
)
@click.option("--spt", is_flag=True, help="Also estimate Vs from SPT blow counts.")
@click.option("--by-profile", is_flag=True, help="Print a row for each profile, not each site.")
@read_options
def command(
    files: tuple[Path, ...],
    extrapolation: str,
    max_top_gap_m: float,
    spt: bool,
    by_profile: bool,
    options: ReadOptions,
) -> None:
    """Print the Vs30 of each site in FILE as CSV, sorted by site. Needs no database.

    A site with several profiles takes the preferred one, else the weighted mean of those with
    the best basis. A site that gives no value has blank cells, and a warning says why.
    """
    result = read_files(load_paths(files), options)
    rules = Rules(extrapolation, max_top_gap_m)
    sites = sorted(result.sites, key=lambda site: site.name)
    warnings = [str(problem) for problem in result.warnings]
    if not any(site.profiles or (spt and site.spt) for site in sites):
        _show(warnings)
        raise GeoDBError(_nothing_to_compute(files, sites))

    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    header = ["site", "longitude", "latitude", "vs30_mps", "sigma_ln", "basis"]
    writer.writerow([*header, "profile"] if by_profile else header)
    assumed: list[str] = []
    gaps = []
    for site in sites:
        estimates = _estimates(site, rules, spt)
        for profile, estimate in estimates if by_profile else [("", _for_site(site, estimates))]:
            cells = _cells(site, estimate)
            writer.writerow([*cells, text_cell(profile)] if by_profile else cells)
            if estimate.value is None:
                gaps.append(f"site {site.name!r} has no Vs30: {estimate.reason}")
            assumed += [f"site {site.name!r}: {note}" for note in estimate.notes]
    if unplaced := [site.name for site in sites if site.position is None]:
        warnings.append(
            f"no coordinates for {len(unplaced):,} of the sites, such as {unplaced[0]!r}"
        )
    click.echo(output.getvalue().encode(), nl=False)
    for messages in (warnings, gaps, assumed):
        _show(messages)


def _estimates(site: SiteRecord, rules: Rules, spt: bool) -> list[tuple[str, Estimate]]:
    if site.review_status == "rejected":
        return [("", Estimate(None, reason="it was rejected in review"))]
    estimates = []
    for profile in sorted(site.profiles, key=lambda profile: profile.name):
        try:
            estimate = profile_vs30(profile, rules)
        except MappingError as error:
            estimate = Estimate(None, reason=str(error))
        if profile.review_status == "rejected":
            estimate = Estimate(None, reason="the profile was rejected in review")
        estimates.append((profile.name, estimate))
    if spt and site.spt:
        try:
            estimates.append(("SPT", spt_profile(site, rules).vs30()))
        except MappingError as error:
            estimates.append(("SPT", Estimate(None, reason=str(error))))
    return estimates or [("", Estimate(None, reason="it has no velocities"))]


def _for_site(site: SiteRecord, estimates: list[tuple[str, Estimate]]) -> Estimate:
    names = {profile.name for profile in site.profiles if profile.preferred}
    preferred = [estimate for name, estimate in estimates if name in names and estimate.value]
    return merged_vs30(preferred or [estimate for _, estimate in estimates])


def _cells(site: SiteRecord, estimate: Estimate) -> list[object]:
    position = [round(degrees, 8) for degrees in site.position[:2]] if site.position else ["", ""]
    if estimate.value is None:
        return [text_cell(site.name), *position, "", "", ""]
    sigma_ln = round(estimate.sigma_ln or 0.0, 4)
    return [text_cell(site.name), *position, round(estimate.value, 3), sigma_ln, estimate.basis]


def _nothing_to_compute(files: tuple[Path, ...], sites: list[SiteRecord]) -> str:
    cause = f"{files[0].name}: {len(sites):,} sites, but no velocities, travel times or Vs30 values"
    if any(site.spt for site in sites):
        return f"{cause}; --spt estimates Vs30 from the blow counts"
    return f'{cause}; if a column holds them, say so, as in --columns "HEADER=vs (m/s)"'


def _show(messages: list[str]) -> None:
    for message in messages[:_WARNINGS_SHOWN]:
        warn(message)
    if len(messages) > _WARNINGS_SHOWN:
        warn(f"... and {len(messages) - _WARNINGS_SHOWN:,} more")
