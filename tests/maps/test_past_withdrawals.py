"""The migration that finds which stored versions were held or withdrawn."""

from importlib import import_module

from django.db import connection

from geodb.accounts.history import acting_as
from geodb.maps.models import Job, Map, Publication, Version

migration = import_module("geodb.maps.migrations.0003_past_holds_and_withdrawals")


def test_holds_and_withdrawals_are_found_in_the_jobs_and_the_history(curator):
    map_ = Map.objects.create(name="town", recipe={})
    empty = {"recipe": {}, "resolved": {}, "bands": [], "summary": {}, "method_revision": 1}
    versions = {n: map_.versions.create(number=n, **empty) for n in range(1, 9)}
    # As release e2647c9 published and withdrew: 0 stands for a withdrawal.
    for number in (1, 2, 0, 3, 0, 3, 4, 5, 0, 5):
        if number:
            versions[number].publications.create(author="curator")
        with acting_as(curator):
            Map.objects.update(published=versions.get(number))
    for number, reason in {
        4: "Sites: 9; the gate is at least 10.",
        6: "Sites: 8; the gate is at least 10.",
        7: "The schedule leaves publishing to a curator.",
        8: "Another run made this version, and a schedule publishes only its own.",
    }.items():
        Job.objects.create(map=map_, version=versions[number], held_because=[reason])
    Job.objects.create(map=map_, version=versions[8])

    with connection.cursor() as cursor:
        cursor.execute(migration.HOLDS)
        cursor.execute(migration.WITHDRAWALS)

    assert [version.state for version in Version.objects.order_by("number")] == [
        *("superseded", "withdrawn", "superseded", "superseded", "published", "held", "", "")
    ]
    assert Publication.objects.get(version__number=2).withdrawn_by == "curator"
