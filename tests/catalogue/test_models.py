"""The rules hold in the database itself, for writes that pass no service."""

import pytest
from django.core.management import call_command
from django.db import DatabaseError, IntegrityError, connection, transaction

from geodb.catalogue.models import ProfileLayer
from geodb.catalogue.models.datasets import ExtrapolationChoice, SptCorrelationChoice
from geodb.catalogue.models.derived import BasisChoice
from mapping import site as science
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def attempt(statement):
    with transaction.atomic():
        s.run_sql(statement)
        connection.check_constraints()


@pytest.mark.parametrize(
    ("table", "assignment", "refusal"),
    [
        ("layer", "bottom_m = 10.001 WHERE vs_mps = 100", "layer_no_overlap"),
        ("layer", "bottom_m = NULL WHERE vs_mps = 100", "layer_no_overlap"),
        ("layer", "vs_mps = 0", "vs_mps_range"),
        ("layer", "vs_mps = 'NaN'", "vs_mps_range"),
        ("layer", "vs_mps = 'Infinity'", "vs_mps_range"),
        ("layer", "bottom_m = top_m", "bottom_below_top"),
        ("layer", "top_m = -1 WHERE top_m = 0", "top_m_range"),
        ("site", "latitude = 95", "latitude_range"),
        ("site", "longitude = 'NaN'", "longitude_range"),
        ("site", "name = 'A'", "site_name_unique"),
        ("profile", "status = 'rejected'", "rejection_has_reason"),
        ("profile", "status = 'fine'", "status_known"),
        ("dataset", "extrapolation = 'guess'", "extrapolation_known"),
    ],
)
def test_the_database_refuses(table, assignment, refusal):
    s.load()
    with pytest.raises(IntegrityError, match=refusal):
        attempt(f"UPDATE catalogue_{table} SET {assignment}")


@pytest.mark.parametrize(
    ("statement", "refusal"),
    [
        ("DELETE FROM catalogue_change", "Cannot update or delete"),
        ("UPDATE catalogue_change SET username = 'other'", "Cannot update or delete"),
        ("UPDATE catalogue_layer SET profile_id = profile_id + 1", "Cannot update"),
        (
            "INSERT INTO catalogue_pick (profile_id, depth_m, time_ms, offset_m) "
            "SELECT id, 1, 1, 1 FROM catalogue_profile",
            "belong in a profile of kind picks",
        ),
    ],
)
def test_the_triggers_refuse(statement, refusal):
    s.load()
    with pytest.raises(DatabaseError, match=refusal):
        attempt(statement)


def test_a_boundary_can_move_one_layer_at_a_time():
    s.load()
    ProfileLayer.objects.filter(vs_mps=100).update(bottom_m=15)
    ProfileLayer.objects.filter(vs_mps=400).update(top_m=15)
    connection.check_constraints()
    assert s.mapped()["A"] == 160  # 15/100 + 15/400 = 0.1875 s


def test_the_choices_are_those_that_the_science_knows():
    assert set(ExtrapolationChoice.values) == set(science.Extrapolation)
    assert set(SptCorrelationChoice.values) == {*science.SptCorrelation, "none"}
    assert BasisChoice.values == list(science.Basis)


def test_the_migrations_match_the_models():
    call_command("makemigrations", "catalogue", check=True, dry_run=True, verbosity=0)
