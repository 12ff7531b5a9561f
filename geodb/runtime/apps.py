from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate

from geodb import archive
from geodb.runtime.bootstrap import finish_migrating
from geodb.runtime.database import connection_parameters


class RuntimeConfig(AppConfig):
    """Ties the archive to Django's database, so that one `migrate` serves both."""

    name = "geodb.runtime"

    def ready(self) -> None:
        archive.use_database(connection_parameters)
        post_migrate.connect(migrate_archive, sender=apps.get_app_config("accounts"))


def migrate_archive(**signal: object) -> None:
    from geodb.archive import schema_changes  # Alembic is slow to import

    if "plan" in signal:  # `flush` sends this signal too, with no plan
        schema_changes.upgrade()
        finish_migrating()
