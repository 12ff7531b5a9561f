from typing import TYPE_CHECKING, Any

from django.apps import AppConfig
from django.db import transaction
from django.db.models.signals import post_save

if TYPE_CHECKING:
    from geodb.maps.models import Version

# A smaller map's overviews take under a second, so they can wait for its first tile.
PREPARED_FROM_CELLS = 4_000_000


class PublishConfig(AppConfig):
    name = "geodb.publish"

    def ready(self) -> None:
        post_save.connect(prepare_overviews, "maps.Version")


def prepare_overviews(instance: "Version", **signal: Any) -> None:
    """Make a large map's overviews when it is stored, so that its first tile comes quickly."""

    def prepare() -> None:
        # Not at the top: this module loads before the models.
        from geodb.maps.methods.reader import raster_of
        from geodb.publish.tiles.overviews import Overviews

        raster = raster_of(instance)
        for index, name in enumerate(raster.header.band_names):
            if name in ("estimate", "sigma", "support"):
                Overviews(raster, index)

    if any(band["cells"] >= PREPARED_FROM_CELLS for band in instance.bands):
        transaction.on_commit(prepare, robust=True)
