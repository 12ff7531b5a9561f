"""A kind of log that only this file declares works everywhere that the built-in ones do."""

from typing import NamedTuple
from unittest.mock import patch

import pytest
from django.apps import apps
from django.db import connection, models

from geodb.catalogue.curation.history import history_of
from geodb.catalogue.curation.undo import revert, undo_import
from geodb.catalogue.exports import export_dataset
from geodb.catalogue.figures.panel import Panel
from geodb.catalogue.models import Flag, Site
from geodb.catalogue.models.common import depth, readable
from geodb.catalogue.models.logs.base import SiteLogRow
from geodb.catalogue.models.triggers import tracked
from geodb.formats import FormatError, logs
from geodb.formats.boreholes.ags.dictionary import SITE, Heading
from geodb.formats.logs.base import SiteLog
from geodb.formats.tables import column_meanings
from geodb.formats.tables.column_meanings import Field
from tests.catalogue import synthetic as s

CORES = "site,longitude,latitude,depth (ft),Recovery (%)\nA,10,45,20,15\nA,10,45,10,95\n"


class CoreRun(NamedTuple):
    depth_m: float
    recovery_percent: float
    row: int | None = None


class CoreLog(SiteLog):
    name = "core_runs"
    kind = record = "core"
    row_type = CoreRun
    fields = (Field("recovery_percent", "percent", "recovery tcr", 0, 100),)
    ags_groups = {
        "CORE": (
            SITE,
            Heading("CORE_TOP", "depth_m", "2DP", "m", is_key=True),
            Heading("CORE_PREC", "recovery_percent", "0DP", "%"),
        )
    }


def declare_model():
    class StoredCoreRun(SiteLogRow):
        site = models.ForeignKey(Site, models.CASCADE, related_name="core_runs")
        depth_m = models.FloatField("depth (m)")
        recovery_percent = models.FloatField("recovery (%)")

        class Meta:
            app_label = "catalogue"
            verbose_name = "core run"
            ordering = ["depth_m", "id"]
            constraints = [depth("depth_m"), readable("recovery_percent", "Recovery", "%%")]
            triggers = tracked("storedcorerun", "site")

        @classmethod
        def doubts(cls, rows):
            return [(Flag.Check.UNIT, "poor recovery") for r in rows if r.recovery_percent < 20]

        @classmethod
        def panels(cls, rows):
            points = [row.recovery_percent for row in rows], [row.depth_m for row in rows]
            yield Panel("Core recovery (%)", lambda axes: axes.plot(*points, "o"))

    return StoredCoreRun


@pytest.fixture
def core_runs(db):
    """The registry line, and what a migration would do. The test's rollback drops the table."""
    with (
        patch.dict(logs.SITE_LOGS),
        patch.dict(column_meanings.FIELDS),
        patch.dict(column_meanings._BY_NAME),
        patch.dict(apps.all_models["catalogue"]),
    ):
        logs.register(CoreLog())
        model = declare_model()
        with connection.schema_editor() as editor:
            editor.create_model(model)
        for trigger in model._meta.triggers:
            trigger.install(model)
        yield lambda site="A": list(s.site(site).core_runs.values_list(*CoreLog().columns))
    del Site.core_runs
    apps.clear_cache()


def test_a_new_kind_is_imported_edited_reverted_served_shown_and_exported(
    core_runs, api, client, curator
):
    with pytest.raises(FormatError, match=r"row 2: 120 in column 'Recovery \(%\)' is outside"):
        s.load(CORES.replace(",15", ",120"))
    report = s.load(CORES)
    imported = [(3.048, 95), (6.096, 15)]
    assert (report.tables[0].kinds, core_runs()) == (("core",), imported)
    assert [flag["message"] for flag in report.flags] == ["poor recovery"]
    assert s.load(CORES).unchanged == 1

    address = f"/api/v1/sites/{s.site().pk}/"
    rows = api.get(address).json()["properties"]["core_runs"]
    assert rows[0] == {"depth_m": 3.048, "recovery_percent": 95}
    rows[1]["recovery_percent"] = 150
    assert b"from 0 to 100%" in api.patch(address, {"core_runs": rows}, format="json").content
    rows[1]["recovery_percent"] = 50
    assert api.patch(address, {"core_runs": rows}, format="json").status_code == 200
    edit = history_of(s.site())[0]
    assert edit.lines == ["core run at 6.096 m: recovery (%) 15 → 50"]
    revert(edit.change, curator)
    assert core_runs() == imported

    client.force_login(curator)
    page = f"/admin/catalogue/site/{s.site().pk}/"
    assert 'name="core_runs-1-recovery_percent" value="15.0"' in client.get(f"{page}change/").text
    assert "Core recovery (%)" in client.get(f"{page}borelog.svg").text

    for file_format in ("csv", "ags"):
        exported = b"".join(export_dataset(s.dataset(), file_format, None).parts).decode()
        copy = s.load(exported, dataset=file_format)
        rows = Site.objects.get(dataset__name=file_format).core_runs
        assert list(rows.values_list("depth_m", "recovery_percent")) == imported
        undo_import(copy.import_id, None)
        assert not rows.exists()
