"""Which database to use, in the form that each library wants, and how it may fail."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from psycopg import OperationalError, ProgrammingError
from psycopg.conninfo import conninfo_to_dict

from geodb.errors import GeoDBError
from geodb.runtime import embedded

DJANGO_KEYS = {
    "NAME": "dbname",
    "USER": "user",
    "PASSWORD": "password",
    "HOST": "host",
    "PORT": "port",
}


def is_embedded() -> bool:
    return not os.environ.get("DATABASE_URL")


def database_url() -> str:
    if is_embedded():
        return embedded.url()
    return re.sub(r"^(postgis|postgresql\+\w+)://", "postgresql://", os.environ["DATABASE_URL"])


def django_database() -> dict[str, Any]:
    try:
        options = conninfo_to_dict(database_url())
    except ProgrammingError:
        options = {}  # psycopg's message would repeat the password
    if not options.get("dbname"):
        raise GeoDBError("DATABASE_URL must look like postgresql://USER:PASSWORD@HOST:PORT/NAME")
    named = {key: options.pop(name, "") for key, name in DJANGO_KEYS.items()}
    return {
        "ENGINE": "django.contrib.gis.db.backends.postgis",
        **named,
        "OPTIONS": {"connect_timeout": 10, **options},
        "CONN_MAX_AGE": 60,
        "CONN_HEALTH_CHECKS": True,
    }


def connection_parameters() -> dict[str, str]:
    """libpq parameters of the database that Django is using now (a test's, under test)."""
    settings = connection.settings_dict
    parameters = {name: settings[key] for key, name in DJANGO_KEYS.items() if settings[key]}
    return {name: str(value) for name, value in (settings["OPTIONS"] | parameters).items()}


def announce(role: str) -> None:
    """Name this process's connections, so that a restore and an operator can see what runs."""
    os.environ["PGAPPNAME"] = f"geodb {role}"
    connection.close()
    connection.ensure_connection()  # an idle server would otherwise hold none


def others_at_work() -> list[str]:
    """The names of the servers, workers and jobs that are connected to this database."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT DISTINCT application_name FROM pg_stat_activity
            WHERE datname = current_database() AND pid <> pg_backend_pid()
                AND starts_with(application_name, 'geodb ') ORDER BY 1"""
        )
        return [name for (name,) in cursor.fetchall()]


@contextmanager
def one_moment() -> Iterator[None]:
    """Every read inside sees the database as it was at the first, whoever commits meanwhile."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic():
        if is_outermost:
            # On the driver's connection: the history context would put a query of its own first.
            connection.connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


def server_failure(error: BaseException | None) -> OperationalError | None:
    """The driver's error behind Django's or SQLAlchemy's, if the server failed or is gone."""
    while error is not None and not isinstance(error, OperationalError):
        error = error.__cause__
    return error


def is_outage(error: BaseException) -> bool:
    """Whether the connection was lost, so that the same work may succeed later."""
    failure = server_failure(error)
    return failure is not None and (failure.sqlstate or "08").startswith(("08", "57P"))
