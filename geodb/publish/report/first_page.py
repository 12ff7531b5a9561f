"""Page one: what the map shows, what it cannot be used for, and who signs it."""

import math
import re
from collections.abc import Iterator

import numpy as np

from geodb.maps.build.bands import Z_90
from geodb.maps.citation import citation
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasDepth
from geodb.maps.results.stored_texts import in_sentence
from geodb.maps.results.text import number, span
from geodb.maps.sign_off import BY_SCHEDULE, signed_by
from geodb.maps.study.open_water import REMEDY, water_share
from geodb.publish.report.document import Bullets, FirstPage, Paragraph, Section, Signature
from geodb.publish.report.run_warnings import in_plain_words
from geodb.publish.report.study import Study
from geodb.publish.study_tables import percent
from geodb.translation import N_, Numeral, _, listed, ngettext
from mapping.validation.advice import CLEAR_LOSS

# A longer summary of the authors' own gets a section, and leaves page one to the findings.
LONGEST_SUMMARY, MOST_SUMMARY_LINES = 900, 8
NOTABLE_SHARE = 0.1
MEANINGS = {
    "bedrock_depth": N_("The map gives the depth of soil above rock."),
    "bedrock_level": N_("The map gives the elevation of the top of the rock."),
    "site_period": N_("The site period is that at which the soil amplifies shaking most."),
    "f0": N_("The resonance frequency is that at which the soil amplifies shaking most."),
    "z1p0": N_("Z1.0 is the depth at which shear waves first travel at 1,000 m/s."),
    "water_depth": N_("The map gives the depth of the water table below the ground."),
}
HARDER_TESTS = {
    "blocks": N_("With blocks of sites left out, the typical error was {error}."),
    "regions": N_("With a whole region left out, the typical error was {error}."),
}


def first_page(study: Study) -> FirstPage:
    settings, version = study.settings, study.version
    made = version.created_at.date().isoformat()
    lines = [_("For {client}", client=settings.client)] if settings.client else []
    lines.append(
        _(
            "{label} map “{map}”, version {number}, computed on {date}",
            label=study.label,
            map=version.map.name,
            number=str(version.number),
            date=made,
        )
    )
    sections = [
        Section(_("Findings"), [Bullets(list(_findings(study)))]),
        Section(_("Limits"), [Bullets(list(_limits(study)))]),
    ]
    if (own := own_summary(study)) and fits_first_page(own):
        sections.insert(0, own)
    alerts, remarks = list(_alerts(study)), list(_remarks(study))
    return FirstPage(study.shown.title, lines, alerts, sections, _signatures(study), remarks)


def own_summary(study: Study) -> Section | None:
    """`report.summary`, or else the recipe's description."""
    text = study.settings.summary or study.version.recipe.get("description", "")
    parts = [part.strip() for part in re.split(r"\n\s*\n", "\n".join(text.splitlines()))]
    paragraphs = [Paragraph(part) for part in parts if part]
    return Section(_("Summary"), paragraphs) if paragraphs else None


def fits_first_page(summary: Section) -> bool:
    text = "\n".join(block.text for block in summary.blocks if isinstance(block, Paragraph))
    return len(text) <= LONGEST_SUMMARY and text.count("\n") < MOST_SUMMARY_LINES


def stamp(study: Study) -> str:
    if study.shown.state == "withdrawn":
        return _("Withdrawn")
    if study.shown.is_draft:
        return _("Draft")
    return _("Superseded") if study.shown.state == "superseded" else ""


def _alerts(study: Study) -> Iterator[str]:
    state = study.shown.state
    if state == "withdrawn":
        yield _("Withdrawn. This version was published and then taken back. Do not use it.")
    elif study.shown.is_draft and state in ("published", "superseded"):
        yield _("Draft. This is not the report that was signed for this version.")
    elif not study.version.pk:
        yield _("Draft. This copy was made from a bundle, which carries no signature.")
    elif study.shown.is_draft:
        yield _("Draft. This version has not been published, and nobody has signed it.")
    elif state == "superseded":
        yield _("Superseded. Another version of this map has been published since.")
    if study.summary.synthetic:
        yield _("This map is made from synthetic data. It describes no real ground.")


def _findings(study: Study) -> Iterator[str]:
    summary, cells = study.summary, study.cells
    if depth := re.fullmatch(r"vs(\d+)", summary.quantity):
        yield _(
            "{label} is the average speed of shear waves in the top {depth} m of ground. The lower "
            "it is, the softer the ground, and soft ground tends to amplify earthquake shaking.",
            label=study.label,
            depth=depth[1],
        )
    elif summary.quantity in MEANINGS:
        yield _(MEANINGS[summary.quantity])
    low, median, high = cells.quantiles(cells.bands["estimate"], 0.05, 0.5, 0.95)
    extent = ngettext(
        "The map covers {area} km² and rests on {count:,} site.",
        "The map covers {area} km² and rests on {count:,} sites.",
        summary.sites,
        area=number(cells.areas_km2.sum()),
    )
    values = _(
        "Its median is {median} {units}, and nine tenths of the area have {values} {units}.",
        median=number(median),
        values=span(low, high),
        units=summary.units,
    )
    yield f"{extent} {values}"
    if share := water_share(study.version):
        study.notes.append(f"Page one says that {share:.0%} of the map is sea or lake. {REMEDY}")
        yield _(
            "About {share:.0%} of the map is sea or lake. The areas, shares and means in this "
            "report include it, although its values describe no ground.",
            share=share,
        )
    yield from _class_findings(study)
    yield from _district_findings(study)
    yield from _accuracy(study)


def _class_findings(study: Study) -> Iterator[str]:
    if not (zoning := study.zoning):
        return
    areas = {name: zoning.area_km2(name) for name in zoning.table.names}
    parts = [
        _(
            "class {name} on {share} ({area} km²)",
            name=name,
            share=Numeral(percent(area / sum(areas.values()))),
            area=number(area),
        )
        for name, area in areas.items()
        if area
    ]
    code = _("the study's own classes") if study.settings.zones.classes else zoning.table.title
    found = _("By {code}, from the softest ground: {classes}.", code=code, classes=listed(parts))
    if zoning.quantile != 0.5:
        found += " " + _(
            "The classes are cautious: the chance that the ground is softer than the value "
            "classed is {chance:.0%}.",
            chance=zoning.quantile,
        )
    yield found


def _district_findings(study: Study) -> Iterator[str]:
    rows = (
        [row for row in study.districts.rows if row.estimate is not None] if study.districts else []
    )
    if len(rows) > 1:
        lowest, *_between, highest = sorted(rows, key=lambda row: row.estimate or 0)
        yield _(
            "Of the {count:,} districts on the map, {lowest} has the lowest mean ({low} {units}) "
            "and {highest} the highest ({high} {units}).",
            count=len(rows),
            lowest=lowest.name,
            low=number(lowest.estimate),
            highest=highest.name,
            high=number(highest.estimate),
            units=study.summary.units,
        )


def _accuracy(study: Study) -> Iterator[str]:
    design = study.summary.scores.get("leave_one_out")
    if not (design and (scores := design.model) and scores.rmse is not None):
        return
    error = _error_in_words(study, scores.rmse)
    if can(study.version.method, HasDepth):
        found = _(
            "When each hole was predicted from the others, the typical error in its velocities at "
            "depth was {error}.",
            error=error,
        )
    else:
        found = _(
            "When each site was predicted from the others, the typical error was {error}.",
            error=error,
        )
    if scores.coverage_90 is not None:
        found += " " + _(
            "The 90% intervals held {share:.0%} of the measured values.", share=scores.coverage_90
        )
    for name, sentence in HARDER_TESTS.items():
        if (far := study.summary.scores.get(name)) and far.model and far.model.rmse is not None:
            found += " " + _(sentence, error=_error_in_words(study, far.model.rmse))
    yield found


def _error_in_words(study: Study, rmse: float) -> str:
    if study.summary.is_logarithmic:
        return _("about {share:.0%}", share=math.sinh(rmse))
    return _("about {error} {units}", error=number(rmse, 2), units=study.summary.sigma_units)


def _limits(study: Study) -> Iterator[str]:
    yield _uncertainty(study)
    if (share := study.extrapolated_share) >= 0.005:
        yield _(
            "{share:.0%} of the map is extrapolated: it lies far from the sites, or on ground "
            "unlike theirs, and no test speaks for it. The maps show it cross-hatched.",
            share=share,
        )
    if _loses_on_regions(study):
        yield _(
            "With a whole region left out, the map predicted it worse than the mean of the other "
            "sites did. Do not rely on its pattern where nothing was drilled."
        )
    unmeasured = sum(row.basis in ("extrapolated", "correlated") for row in study.fitted)
    if unmeasured and (share := unmeasured / len(study.fitted)) >= NOTABLE_SHARE:
        yield _(
            "{share:.0%} of the sites' values are not measured in full, but estimated from "
            "shallower holes or from other tests.",
            share=share,
        )
    if (check := study.zoning and study.zoning.check) and check.softer_than_mapped(in_zones=True):
        yield " ".join([_("Zones can hide softer ground."), *check.findings(in_zones=True)])
    warnings = in_plain_words(study.results.diagnostics.warnings)
    yield from warnings.limits
    if count := len(warnings.unknown):
        yield ngettext(
            "The computation gave {count} further warning, which Appendix A lists.",
            "The computation gave {count} further warnings, which Appendix A lists.",
            count,
        )


def _loses_on_regions(study: Study) -> bool:
    design = study.summary.scores.get("regions")
    if not (design and design.model and design.constant and design.constant.rmse):
        return False
    return (design.model.rmse or 0) > (1 + CLEAR_LOSS) * design.constant.rmse


def _uncertainty(study: Study) -> str:
    cells, summary = study.cells, study.summary
    advice = _("The map is for planning, and does not replace the investigation of a site.")
    if not (sigma := cells.quantiles(cells.bands.get("sigma", np.array([])), 0.5)):
        return f"{advice} {_('Its method gives no uncertainty.')}"
    if summary.is_logarithmic:
        return f"{advice} " + _(
            "At a typical place, the true {label} lies with 90% probability between {below:.0%} "
            "below and {above:.0%} above the map's value.",
            label=in_sentence(study.label),
            below=-math.expm1(-Z_90 * sigma[0]),
            above=math.expm1(Z_90 * sigma[0]),
        )
    return f"{advice} " + _(
        "At a typical place, its value has a standard deviation of {sigma} {units}.",
        sigma=number(sigma[0], 2),
        units=summary.sigma_units,
    )


def _signatures(study: Study) -> list[Signature]:
    settings, signed = study.settings, study.shown.publication
    approver = [name] if signed and (name := signed_by(signed)) else []
    when = _("Not published")
    if signed:
        when = _("Published {time} UTC", time=f"{signed.created_at:%Y-%m-%d %H:%M}")
    elif study.shown.state in ("published", "superseded", "withdrawn"):
        when = _("Not signed")
    return [
        Signature(_("Prepared by"), settings.authors),
        Signature(_("Checked by"), [settings.checker] if settings.checker else []),
        Signature(_("Approved by"), approver, when),
    ]


def _remarks(study: Study) -> Iterator[str]:
    signed = study.shown.publication
    if signed and signed.note == BY_SCHEDULE:
        yield _(BY_SCHEDULE) + " " + _("No person approved this version.")
    elif signed and signed.note:
        yield _("Note on publishing: {note}", note=" ".join(signed.note.split()))
    if signed and signed.report is None and study.settings.model_fields_set:
        yield _(
            "The map was published before this report's title, names and summary were given, so "
            "they are not part of what was approved."
        )
    if study.version.pk:
        cited, where = citation(study.version, study.source.origin, study.shown), ""
        if "://" not in cited.address:
            where = " " + _("(on the server that holds the map)")
        if where and signed:
            study.notes.append(
                "The address under “Cite this” has no host. Set GEODB_PUBLIC_URL, or download the "
                "report from the server."
            )
        yield _("Cite this: {citation}", citation=cited.text + where)
    if translator := study.shown.language.translator:
        yield _("Translation: {translator}.", translator=translator)
