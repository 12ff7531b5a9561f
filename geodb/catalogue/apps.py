from django.apps import AppConfig

from geodb.runtime.bootstrap import schema_is_current


class CatalogueConfig(AppConfig):
    name = "geodb.catalogue"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        schema_is_current.connect(_finish_upgrade)


def _finish_upgrade(**signal: object) -> None:
    from geodb.catalogue.upgrade import finish_upgrade  # it needs the models, and the readers

    finish_upgrade()
