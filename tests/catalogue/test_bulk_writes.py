"""The fast ways into the database store and refuse what the plain ones would."""

import datetime
import gc
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pytest
from django.db import IntegrityError, connection, transaction

from geodb.catalogue import sql
from geodb.catalogue.derived.refresh import refresh_sites, refresh_values
from geodb.catalogue.imports import import_records, run
from geodb.catalogue.models import Change, Flag, ProfileLayer, Site, SiteValues, Stale
from geodb.catalogue.models.logs.binary_copy import array_row, number_rows
from geodb.catalogue.stored_records import read_sites
from geodb.formats import records
from geodb.formats.io.garbage import collecting_seldom
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def test_layers_are_refused_exactly_when_two_of_them_overlap():
    s.load()
    profile, random, outcomes = s.profile(), np.random.default_rng(0), set()
    for _ in range(40):
        tops = (40 + random.integers(0, 12, 3)).tolist()
        spans = [(top, top + random.choice([1, 2, 3, 4, np.inf]).item()) for top in tops]
        overlaps = any(a[0] < b[1] and b[0] < a[1] for a, b in combinations(spans, 2))
        refusal = ""
        try:
            with transaction.atomic():
                ProfileLayer.objects.bulk_create(
                    ProfileLayer(profile=profile, top_m=a, bottom_m=b if b < 99 else None, vs_mps=9)
                    for a, b in spans
                )
                connection.check_constraints()
                transaction.set_rollback(True)
        except IntegrityError as error:
            refusal = sql.violated_rule(error)
        assert refusal == ("Layers of one profile must not overlap." if overlaps else ""), spans
        outcomes.add(overlaps)
    assert outcomes == {True, False}


def test_binary_rows_and_arrays_arrive_whole_with_their_blanks():
    random = np.random.default_rng(0)
    matrix = np.where(random.random((50, 3)) < 0.3, np.nan, random.normal(0, 1e3, (50, 3)))
    matrix[:, 2] = np.nan
    cells = [[None if np.isnan(value) else value for value in row] for row in matrix.tolist()]
    ids = np.arange(50) + 2**40

    def arrived(kind, content):
        sql.execute(f"CREATE TEMPORARY TABLE t (id bigint, a {kind}, b {kind}, c {kind})")
        with connection.cursor() as cursor, cursor.copy("COPY t FROM STDIN BINARY") as copy:
            copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8) + content + b"\xff\xff")
        rows = sql.execute("SELECT * FROM t ORDER BY id")
        sql.execute("DROP TABLE t")
        return rows

    rows = [(pk, *row) for pk, row in zip(ids.tolist(), cells, strict=True)]
    assert arrived("float8", number_rows(ids, matrix)) == rows
    first, second, _ = map(list, zip(*cells, strict=True))
    assert arrived("float8[]", array_row(7, matrix)) == [(7, first, second, None)]


def test_a_second_import_finds_sites_whatever_their_names_hold():
    names = ["NULL", 'a"b', "c\\", "{d,e}", "f' %s", "é 井"]
    cells = ('"' + name.replace('"', '""') + '"' for name in names)
    text = s.REPORTED + "".join(f"{cell},10.{n},45,300\n" for n, cell in enumerate(cells))
    assert s.load(text).mappable == {"vs30": 6}
    assert s.load(text).unchanged == 6
    assert sorted(Site.objects.values_list("name", flat=True)) == sorted(names)


def test_the_history_of_a_site_has_every_column_but_its_point():
    s.load()
    Site.objects.filter(name="A").update(longitude=10.5)
    Site.objects.update(notes="")
    (change,) = Change.objects.filter(part="site", action="update")
    (before,), (after,) = change.before, change.after
    assert set(after) == {field.column for field in Site._meta.concrete_fields} - {"location"}
    assert before == after | {"longitude": 10.0}


def test_garbage_is_collected_as_usual_after_imports_that_overlap():
    usual = gc.get_threshold()
    first, second = collecting_seldom(), collecting_seldom()
    first.__enter__()
    second.__enter__()
    assert gc.get_threshold() > usual
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert gc.get_threshold() == usual


def test_new_sites_get_the_values_and_flags_that_reading_them_back_gives():
    random = np.random.default_rng(0)
    choices = {
        "elevation_m": ("0", "312.5"),
        "bedrock_depth_m": ("0", "12", ">30"),
        "f0_hz": ("2", ">20"),
        "site_period_s": ("0", "0.5", "3"),
        "z1p0_m": ("100", ">300"),
        "z2p5_m": ("50", "2000"),
        "site_review_status": ("draft", "rejected"),
        "vs30_mps": ("300", "3500"),
    }
    lines = [",".join(["site,longitude,latitude", *choices])]
    for n in range(120):
        cells = (random.choice(["", "", *given]) for given in choices.values())
        lines.append(",".join([f"S{n},{10 + n / 100},45", *cells]))
    s.load("\n".join(lines))

    def derived():
        own = Flag.objects.filter(by_neighbours=False).order_by("id")
        flags = list(own.values_list("site", "profile", "code", "message"))
        return list(SiteValues.objects.order_by("site").values()), flags

    values, flags = derived()
    assert len(values) == 120
    assert len({code for _, _, code, _ in flags}) > 2
    SiteValues.objects.all().delete()
    Flag.objects.all().delete()
    Stale.objects.create(scope=Stale.Scope.DATASET, dataset_id=Site.objects.first().dataset_id)
    refresh_values()
    assert derived() == (values, flags)


def test_new_profiles_of_every_kind_are_held_exactly_as_they_are_read_back(monkeypatch):
    held = []

    def refresh_and_note(site_ids, added):
        held.extend(added)
        refresh_sites(site_ids, added)

    monkeypatch.setattr(run, "refresh_sites", refresh_and_note)
    depth_m, vs_mps = np.array([9.0, 1.0, 4.0]), np.array([400, 150, 250])
    gappy = np.array([900.0, np.nan, 600.0])
    kinds = {
        "z": records.Layers(depth_m, np.array([np.nan, 4, 9]), vs_mps, gappy),
        "é": records.Picks(depth_m, 5 * depth_m, np.ones(3)),
        "B": records.Samples(depth_m, vs_mps),
        "a": records.SonicLog(depth_m, gappy / 2, 3.0 * vs_mps),
        "c": records.ConeTrace(np.sort(depth_m), 9.0 * vs_mps, gappy / 10),
        "": None,
    }
    dates = [datetime.date(2020, 1, 2), datetime.datetime(2021, 3, 4, 23, 59), None]
    statuses = [None, "draft", "rejected"]
    profiles = [
        records.ProfileRecord(name, data, 300, "MASW", dates[n % 3], review_status=statuses[n % 3])
        for n, (name, data) in enumerate(kinds.items())
    ]
    place = records.Position(10, 45, 10, 45)
    site = records.SiteRecord("A", place, water_depth_m=2, profiles=profiles)
    import_records(records.ReadResult([site]), "made")
    (stored,) = read_sites(Site.objects.all())
    np.testing.assert_equal(list(map(asdict, held)), [asdict(stored)])
    assert [(p.name, p.kind, p.date and p.date.day) for p in stored.profiles] == [
        ("", "reported", None),
        ("B", "samples", None),
        ("a", "sonic", 2),
        ("c", "cone", 4),
        ("z", "layers", 2),
        ("é", "picks", 4),
    ]


def test_new_rows_are_stored_as_an_upsert_would_store_them():
    s.load()
    columns = [field.attname for field in Site._meta.concrete_fields if not field.generated]
    text = 'a\\N\t"b"\n井'
    row = Site.objects.values(*columns).first() | {"notes": text, "attributes": {text: text}}
    sql.upsert_rows(Site, [row | {"id": 2**40, "name": "one"}])
    sql.insert_rows(Site, [row | {"id": 2**40 + 1, "name": "\\N"}])
    one, other = (c.after[0] for c in Change.objects.filter(site__gte=2**40).order_by("id"))
    assert other == one | {"id": 2**40 + 1, "name": "\\N"}
    assert (other["notes"], other["attributes"]) == (text, {text: text})


def test_the_preview_of_new_sites_holds_for_a_draft_but_not_for_other_values():
    def previewed(depth_m, **how):
        text = f"site,lon,lat,bedrock_depth_m,site_review_status\nA,10,45,{depth_m},accepted\n"
        return s.load(text, dry_run=True, **how).fingerprint

    assert previewed(5) == previewed(5, draft=True) != previewed(6)
