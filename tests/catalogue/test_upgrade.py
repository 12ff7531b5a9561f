"""After an upgrade, corrected values are listed and imports that read differently are flagged."""

import json
import logging
from importlib import import_module

import pytest
from django.db.migrations import RunSQL

from geodb.catalogue.curation.editing import save_profile, save_site
from geodb.catalogue.imports.service import import_records
from geodb.catalogue.models import Correction, Import, ProfileValues, SiteValues, Stale
from geodb.catalogue.sql import attributed_to_import
from geodb.catalogue.upgrade import finish_upgrade
from geodb.formats import ReadOptions, read_files
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db

MIGRATION = import_module("geodb.catalogue.migrations.0004_corrected_site_values").Migration
ON_ROCK = s.LAYERS + "A,10,45,0,8,330\nA,10,45,8,,3000\nB,10.1,45,0,30,300\n"


def upgrade():
    for operation in MIGRATION.operations:
        if isinstance(operation, RunSQL):
            s.run_sql(operation.sql)
    finish_upgrade()


def misread(original, read_as, options=None):
    """Store what a faulty reader made of a file, with the file as its original."""
    result = read_files([("holes.csv", read_as.encode())], options)
    return import_records(result, "basin", [("holes.csv", original.encode())], options).import_id


def differences(import_id):
    found = Import.objects.get(pk=import_id).reads_differently
    return found and {row["site"]: row["difference"] for row in found["sites"]}


def test_corrected_values_are_listed_once_for_operator_and_curator(geodb, admin_client, caplog):
    s.load(ON_ROCK)
    for table in (SiteValues, ProfileValues):
        table.objects.filter(site=s.site()).update(nehrp="B", asce7_22="B")
    # An edit that waits for its refresh is no correction.
    s.run_sql("UPDATE catalogue_layer SET vs_mps = 310 WHERE vs_mps = 300")
    with caplog.at_level(logging.INFO):
        upgrade()
    upgrade()

    assert "dataset 'basin', site 'A': nehrp was B, and is C" in caplog.text
    listed = json.loads(geodb("dataset", "corrections", "basin", "--json").stdout)
    assert [(c["site"], c["profile"], c["column"], c["old"], c["new"]) for c in listed] == [
        ("A", None, "nehrp", "B", "C"),
        ("A", None, "asce7_22", "B", "BC"),
    ]
    assert not Stale.objects.filter(scope="rules").exists()
    assert (s.values().nehrp, s.values("B").vs30_mps) == ("C", pytest.approx(310))
    assert ">BC<" in admin_client.get("/admin/catalogue/correction/").text
    assert admin_client.get("/api/v1/corrections/?dataset=basin&column=nehrp").json()["count"] == 1
    geodb("dataset", "delete", "basin", "--yes")
    assert not Correction.objects.exists()


def test_a_misread_import_is_flagged_until_it_is_put_right(geodb, admin_client, caplog, tmp_path):
    same = "same,10.3,45,0,30,250\n"
    original = s.LAYERS + "A,10,45,0,30,290\nB,10.1,45,0,30,300\nlost,10.2,45,0,30,200\n" + same
    read_as = s.LAYERS + "A,10,45,0,30,953\nB,10.1,45.001,0,30,300\nnote,10.2,45,0,30,90\n" + same
    pk = misread(original, read_as)
    upgrade()

    assert differences(pk) == {
        "A": "its profile: the measurements read differently "
        "(Vs30 953.0 m/s as stored, 290.0 m/s as read)",
        "B": "its position reads 111.2 m from the stored one",
        "lost": "the files hold this site, but it was not stored",
        "note": "the files do not hold this site",
    }
    assert s.values().vs30_mps == pytest.approx(953)
    assert "Sites concerned: A, B, lost, note." in caplog.text
    assert "geodb imports show" in geodb("imports", "list").stderr
    for shown in (
        geodb("imports", "show", pk).stdout,
        admin_client.get(f"/admin/catalogue/import/{pk}/change/").text,
        admin_client.get(f"/api/v1/imports/{pk}/").text,
    ):
        assert "953.0 m/s as stored" in shown
        assert "undo the import" in shown
    assert f"The files of import {pk} read differently" in admin_client.get("/admin/").text

    for command in (("dataset", "values", "basin"), ("flags", "basin")):
        assert "Stored values may be wrong" in geodb(*command).stderr
    (recipe := tmp_path / "basin.toml").write_text(
        'name = "basin"\n[data]\ndatasets = ["basin"]\n[method]\nkind = "idw"\n'
    )
    assert "Stored values may be wrong" in geodb("map", recipe).output

    s.load(original)
    assert list(differences(pk)) == ["note"]
    geodb("review", "reject", "basin", "note", "--reason", "a comment, not a site")
    geodb("imports", "reread", pk)
    assert list(differences(pk)) == ["note"]  # it could be accepted again
    s.site("note").delete()
    assert admin_client.post(f"/api/v1/imports/{pk}/reread/").json()["reads_differently"] is None


def test_a_file_that_is_refused_flags_its_sites_until_the_import_is_undone(geodb):
    pk = misread(s.TWO_SITES.replace("0,30,300", "0,30,fast"), s.TWO_SITES)
    upgrade()
    assert list(differences(pk)) == ["A", "B"]
    assert "holes.csv, row 4" in geodb("imports", "reread", pk).stdout
    geodb("imports", "undo", pk)
    assert differences(pk) is None


def test_later_edits_flag_nothing_and_hide_nothing_else(geodb):
    table = "site,longitude,latitude,elevation_m,top_m,bottom_m,vs\n" + "".join(
        f"{name},10.{index},45,100,0,30,1000\n" for index, name in enumerate(("007", *"ABCD"))
    )
    options = ReadOptions(velocity_unit="ft/s")
    pk = misread(table, table.replace("D,10.4,45,100,0,30,1000", "D,10.4,45,100,0,30,900"), options)
    later = s.load(s.LAYERS + "C,10.3,45,0,30,500\n").import_id
    save_profile(s.profile("A"), {"name": "dh", "layers": s.rows((0, 30, 200))}, None)
    save_site(s.site("A"), {"name": "A1", "latitude": 45.01, "elevation_m": 90}, None)
    s.site("B").delete()
    save_site(s.site("D"), {"name": "D1", "bedrock_depth_m": 40}, None)
    geodb("prefer", "basin", "D1")
    upgrade()
    assert (list(differences(pk)), differences(later)) == (["D1"], None)


def test_the_same_velocities_in_another_form_flag_nothing():
    header = "site,longitude,latitude,method,depth_m,time_ms,offset_m\n"
    times = "".join(f"A,10,45,crosshole,{depth},20,4\n" for depth in range(2, 32, 2))
    pk = misread(header + times, header + times)
    picks = [{"depth_m": depth, "time_ms": 20, "offset_m": 4} for depth in range(2, 32, 2)]
    with attributed_to_import(pk):
        save_profile(s.profile(), {"kind": "picks", "picks": picks, "samples": []}, None)
    upgrade()
    assert (s.profile().kind, differences(pk)) == ("picks", None)


def test_every_kind_of_record_reads_again_as_it_was_stored(geodb, tmp_path):
    s.full_dataset()
    for name in ("all.csv", "all.ags"):
        geodb("dataset", "export", "basin", "--out", tmp_path / name)
        geodb("import", tmp_path / name, "--dataset", name[-3:])
    upgrade()
    assert list(Import.objects.values_list("misread", "reread_due")) == [(None, False)] * 2
