import pghistory
import pgtrigger
from django.core.validators import RegexValidator
from django.db import models

from geodb.names import NAME_PATTERN, NAME_RULE


class Kind(models.TextChoices):
    RASTER = "raster"
    POLYGONS = "polygons"
    UNITS = "units", "Geological units with values"
    VOLUME = "volume", "3D velocity model"
    TABLE = "table", "1D velocity model"


BACKGROUND_KINDS = (Kind.VOLUME, Kind.TABLE)
NOTES = ("description", "credit", "licence")


@pghistory.track(pghistory.InsertEvent(), pghistory.UpdateEvent(), pghistory.DeleteEvent())
class Layer(models.Model):
    name = models.CharField(
        max_length=100,
        unique=True,
        validators=[RegexValidator(rf"^{NAME_PATTERN}\Z", f"Please {NAME_RULE}.")],
    )
    description = models.TextField(blank=True)
    credit = models.TextField(blank=True, help_text="Whom to credit in reports.")
    licence = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def current(self) -> "LayerRevision":
        return self.revisions.all()[0]


@pghistory.track(pghistory.InsertEvent(), pghistory.DeleteEvent())
class LayerRevision(models.Model):
    """What a layer held at one time. Maps refer to the content by hash, so they outlive it."""

    layer = models.ForeignKey(Layer, models.CASCADE, related_name="revisions")
    number = models.PositiveIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    content = models.CharField(max_length=64, help_text="The raster's or document's archive hash.")
    summary = models.JSONField()
    file_name = models.TextField(blank=True)
    file_sha256 = models.CharField(max_length=64, blank=True)
    derived_from = models.JSONField(default=dict, blank=True)
    author = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["layer_id", "-number"]
        verbose_name = "revision"
        constraints = [
            models.UniqueConstraint(fields=["layer", "number"], name="layer_revision_number_unique")
        ]
        triggers = [pgtrigger.Protect(name="immutable", operation=pgtrigger.Update)]

    def __str__(self) -> str:
        return f"{self.layer.name}, revision {self.number}"

    def as_source(self) -> dict[str, object]:
        """What a layer derived from this revision records of it."""
        return {"layer": self.layer.name, "revision": self.number, "sha256": self.content}

    def outline(self) -> str:
        """The content in a few words."""
        summary = self.summary
        if self.kind in (Kind.POLYGONS, Kind.UNITS):
            attributes = ", ".join(summary["attributes"]) or "no attributes"
            noun = "polygon" if summary["polygons"] == 1 else "polygons"
            return f"{summary['polygons']:,} {noun} ({attributes})"
        parts = []
        if self.kind != Kind.TABLE:
            parts.append(f"{summary['width']:,} × {summary['height']:,} cells in {summary['crs']}")
        if self.kind in BACKGROUND_KINDS:
            parts += [
                "{:,} depths from {:g} to {:g} m".format(
                    summary["depths"], *summary["depth_range_m"]
                ),
                "Vs {:,.0f} to {:,.0f} m/s".format(*summary["vs_range_mps"]),
                "with Vp" if summary["has_vp"] else "no Vp",
            ]
            return ", ".join(parts)
        first, count = summary["bands"][0], len(summary["bands"])
        if count > 1:
            parts.append(f"{count} bands")
        span = "{min:.4g} to {max:.4g} {units}".format(**first) if first["cells"] else "empty"
        return ", ".join([*parts, span]).strip()
