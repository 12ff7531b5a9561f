"""Find sites and profiles by their texts, and by the method, date and depth of their tests.

The admin's lists, REST, the viewer and `geodb find` all search through this module.
"""

import datetime
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Case, F, FloatField, Func, Prefetch, QuerySet, When
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce, Length

from geodb.catalogue.access import Viewer, visible
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.derived.reported import SURVEY_METHOD
from geodb.catalogue.log_tables import LogTable, profile_tables, site_tables
from geodb.catalogue.models import HvSurvey, Profile, Site
from geodb.errors import GeoDBError
from geodb.formats.io.errors import storable

SEARCH_HELP = (
    "Every word must occur in a name, alias, attribute, note, method, reference or attachment's "
    'name. Put "a phrase" in quotes; column=value asks for one attribute exactly.'
)
MOST_WORDS = 12
EXCERPT_CHARACTERS = 30
_WORD = re.compile(r'(?:"[^"]*"|\S)+')


def words_of(text: str) -> list[str]:
    quoted = (re.sub('"([^"]*)"', r"\1", word) for word in _WORD.findall(storable(text)))
    words = list(dict.fromkeys(filter(None, quoted)))
    if len(words) > MOST_WORDS:
        raise GeoDBError(f"a search can have at most {MOST_WORDS} words")
    return words


def search_sites(sites: QuerySet[Site], text: str) -> QuerySet[Site]:
    """Those of `sites` that hold every word, in their own record or in one of their profiles."""
    statement = f"""
        {_SITES_HOLDING}
        UNION SELECT site_id FROM catalogue_profile WHERE {_IN_PROFILE}
        UNION SELECT a.site_id FROM {_ATTACHMENTS}
            AND (a.profile_id IS NULL OR a.profile_id IN (SELECT id FROM catalogue_profile))
    """
    return _holding_every_word(sites, statement, text)


def search_profiles(profiles: QuerySet[Profile], text: str) -> QuerySet[Profile]:
    """Those of `profiles` that hold every word, in their own record or in that of their site."""
    statement = f"""
        SELECT id FROM catalogue_profile WHERE site_id IN ({_SITES_HOLDING})
        UNION SELECT id FROM catalogue_profile WHERE {_IN_PROFILE}
        UNION SELECT a.profile_id FROM {_ATTACHMENTS}
    """
    return _holding_every_word(profiles, statement, text)


def _holding_every_word(records: QuerySet[Any], statement: str, text: str) -> QuerySet[Any]:
    """The texts are read here, once: a list goes on to count, page and draw what was found."""
    ids = None
    for word in words_of(text):
        column, _, value = word.partition("=")
        as_json = json.dumps(value or word, ensure_ascii=False)[1:-1]
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT coalesce(array_agg(id), '{{}}')::text FROM ({statement}) found "
                "WHERE id IS NOT NULL AND (%(ids)s IS NULL OR id = ANY(%(ids)s::bigint[]))",
                {"word": word, "column": column, "value": value, "json": as_json, "ids": ids},
            )
            (ids,) = cursor.fetchone()
    if ids is None:
        return records
    return records.filter(pk__in=RawSQL("SELECT unnest(%s::bigint[])", [ids]))


def _holds(*columns: str, parameter: str = "word") -> str:
    """No character of the word is a wildcard."""
    return f"strpos(lower(concat_ws(chr(31), {', '.join(columns)})), lower(%({parameter})s)) > 0"


_IN_PROFILE = f"""({_holds("name", "method", "reference")}
    OR lower(%(column)s) = 'method' AND lower(method) = lower(nullif(%(value)s, '')))"""
_IN_SURVEY = _holds("name", f"'H/V {SURVEY_METHOD}'")
_ATTACHMENTS = f"catalogue_attachment a WHERE NOT a.removed AND {_holds('a.name', 'a.description')}"
# A look at the attributes as one JSON text spares unpacking them at nearly every site.
_SITES_HOLDING = f"""
    SELECT id FROM catalogue_site WHERE CASE
        WHEN {_holds("name", "notes")} THEN true
        WHEN {_holds("attributes::text", parameter="json")} THEN EXISTS (
            SELECT FROM jsonb_each_text(attributes) WHERE {_holds("value")}
                OR lower(key) = lower(%(column)s) AND lower(value) = lower(nullif(%(value)s, ''))
        )
    END
    UNION SELECT site_id FROM catalogue_alias WHERE {_holds("name")}
    UNION SELECT site_id FROM catalogue_hvsurvey WHERE {_IN_SURVEY}
"""


class Hit(NamedTuple):
    """`matches` says where the words were found, other than in the site's name."""

    site: Site
    matches: list[str]


def find_sites(
    text: str, user: Viewer, limit: int = 20, among: QuerySet[Site] | None = None
) -> list[Hit]:
    """The best matches that the user may see: whole names first, then parts of names."""
    if not words_of(text):
        return []
    refresh_values()
    sites = visible(Site, user) if among is None else visible(Site, user) & among
    name = storable(text).strip().strip('"')
    lookups = ("name__iexact", "name__istartswith", "name__icontains")
    rank = Case(*(When(**{x: name}, then=i) for i, x in enumerate(lookups)), default=len(lookups))
    best = search_sites(sites, text).order_by(rank, Length("name"), "name", "pk")[:limit]
    found = with_texts(Site.objects.select_related("dataset", "derived")).in_bulk(
        ids := list(best.values_list("pk", flat=True))
    )
    return [Hit(found[pk], matches_in(found[pk], text)) for pk in ids if pk in found]


def with_texts(sites: QuerySet[Site]) -> QuerySet[Site]:
    """Loads what `matches_in` reads."""
    surveys = Prefetch("hv_surveys", HvSurvey.objects.only("site", "name"))
    return sites.prefetch_related("aliases", "profiles", "attachments", surveys)


def matches_in(site: Site, text: str) -> list[str]:
    """For each word that the site's name lacks, the first text that has it: "city: Oakland"."""
    matches = []
    for word in map(str.lower, words_of(text)):
        for label, value in () if word in site.name.lower() else _texts_of(site):
            if word in value.lower() or word == f"{label}={value}".lower():
                matches.append(f"{label}: {_excerpt(value, word)}")
                break
    return list(dict.fromkeys(matches))


def _texts_of(site: Site) -> Iterator[tuple[str, str]]:
    yield from (("alias", alias.name) for alias in site.aliases.all())
    for profile in site.profiles.all():
        yield from (("profile", profile.name), ("method", profile.method))
        yield "reference", profile.reference
    for survey in site.hv_surveys.all():
        yield from (("H/V survey", survey.name), ("method", f"H/V {SURVEY_METHOD}"))
    yield from site.attributes.items()
    yield "notes", site.notes
    for file in site.attachments.all():
        if not file.removed:
            yield from (("attachment", file.name), ("attachment", file.description))


def _excerpt(text: str, word: str) -> str:
    at = max(text.lower().find(word), 0)
    start, end = max(at - EXCERPT_CHARACTERS, 0), at + len(word) + EXCERPT_CHARACTERS
    return f"{'…' if start else ''}{text[start:end]}{'…' if end < len(text) else ''}"


class Criteria(NamedTuple):
    """What one test must meet. Its depth is that of its deepest row, or a half-space's top."""

    method: str | None = None
    date_min: datetime.date | None = None
    date_max: datetime.date | None = None
    depth_min: float | None = None
    depth_max: float | None = None

    @classmethod
    def among(cls, values: dict[str, Any]) -> "Criteria":
        return cls(*(None if values.get(name) == "" else values.get(name) for name in cls._fields))


def filter_profiles(profiles: QuerySet[Profile], wanted: Criteria) -> QuerySet[Profile]:
    lookups = {
        "method__iexact": wanted.method,
        "date__gte": wanted.date_min,
        "date__lte": wanted.date_max,
    }
    profiles = profiles.filter(**{key: value for key, value in lookups.items() if value})
    return _within_depths(profiles, list(_depths_in(profile_tables(), "profile")), wanted)


def filter_sites(sites: QuerySet[Site], wanted: Criteria) -> QuerySet[Site]:
    """A site passes if a profile, a survey or its borehole record meets all the criteria.

    The record's method and date are the attributes of those names.
    """
    if wanted == Criteria():
        return sites
    records = Site.objects.alias(method=KT("attributes__method"), date=KT("attributes__date"))
    if wanted.method:
        records = records.filter(method__iexact=wanted.method)
    for lookup, day in (("date__gte", wanted.date_min), ("date__lte", wanted.date_max)):
        if day:
            records = records.filter(date__regex=r"^\d{4}-\d\d-\d\d$", **{lookup: day.isoformat()})
    depths = [*_depths_in(site_tables(), "site"), _Depths(Site, "pk", F("bedrock_depth_m"))]
    profiles = filter_profiles(Profile.objects.all(), wanted)
    passing = _within_depths(records, depths, wanted).values("pk")
    tested = (tests.order_by().values("site") for tests in (profiles, _surveys_meeting(wanted)))
    return sites.filter(pk__in=passing.union(*tested))


def _surveys_meeting(wanted: Criteria) -> QuerySet[HvSurvey]:
    """An H/V survey has no depth."""
    is_its_method = (wanted.method or SURVEY_METHOD).upper() in (SURVEY_METHOD, "H/V")
    if not is_its_method or (wanted.depth_min, wanted.depth_max) != (None, None):
        return HvSurvey.objects.none()
    days = {"date__gte": wanted.date_min, "date__lte": wanted.date_max}
    return HvSurvey.objects.filter(**{lookup: day for lookup, day in days.items() if day})


class _Depths(NamedTuple):
    """A table, the column that names a row's site or profile, and how deep a row reaches."""

    model: Any
    parent: str
    depth_m: Any

    def parents(self, lookup: str, depth_m: float) -> QuerySet[Any]:
        rows = self.model.objects.alias(reach_m=self.depth_m).order_by()
        return rows.filter(**{f"reach_m__{lookup}": depth_m}).values(self.parent)


def _depths_in(tables: list[LogTable[Any]], parent: str) -> Iterator[_Depths]:
    for table in tables:
        if table.model.is_packed:
            template = "%(expressions)s[cardinality(%(expressions)s)]"
            last = Func("depth_m", template=template, output_field=FloatField())
            yield _Depths(table.model, parent, last)
        elif "bottom_m" in table.columns:
            yield _Depths(table.model, parent, Coalesce("bottom_m", "top_m"))
        elif "depth_m" in table.columns:
            yield _Depths(table.model, parent, F("depth_m"))


def _within_depths(records: QuerySet[Any], tables: list[_Depths], wanted: Criteria) -> Any:
    def reaching(lookup: str, depth_m: float) -> QuerySet[Any]:
        first, *others = (table.parents(lookup, depth_m) for table in tables)
        return first.union(*others)

    if (wanted.depth_min, wanted.depth_max) == (None, None):
        return records
    passing = reaching("gte", wanted.depth_min or 0.0)
    if wanted.depth_max is not None:
        passing = passing.difference(reaching("gt", wanted.depth_max))
    return records.filter(pk__in=passing)
