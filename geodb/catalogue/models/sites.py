"""A site and its borehole record."""

from django.contrib.gis.db.models import PointField
from django.contrib.postgres.indexes import GistIndex
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Func, Q

from geodb.catalogue.models.common import (
    HUGE,
    ReviewedRecord,
    between,
    depth,
    readable,
    rule,
)
from geodb.catalogue.models.datasets import Dataset
from geodb.catalogue.models.triggers import tracked
from geodb.formats.io.errors import storable
from geodb.formats.records import NAME_LENGTH


class Site(ReviewedRecord):
    """A place where the ground was investigated.

    Its status covers its borehole record: bedrock, water table, f0, strata and tests. Profiles
    have their own, but a rejected site keeps them out of maps too.
    """

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="sites", db_index=False)
    name = models.CharField(max_length=NAME_LENGTH)
    longitude = models.FloatField(help_text="Degrees east, WGS84.")
    latitude = models.FloatField(help_text="Degrees north, WGS84.")
    location = models.GeneratedField(
        expression=Func(
            "longitude",
            "latitude",
            template="ST_SetSRID(ST_MakePoint(%(expressions)s), 4326)",
            output_field=PointField(srid=4326),
        ),
        output_field=PointField(srid=4326),
        db_persist=True,
    )
    given_x = models.FloatField(null=True, editable=False, help_text="As the source gave it.")
    given_y = models.FloatField(null=True, editable=False, help_text="As the source gave it.")
    given_crs = models.TextField("given CRS", blank=True, editable=False)
    accuracy_m = models.FloatField("horizontal accuracy (m)", null=True, blank=True)
    elevation_m = models.FloatField("ground elevation (m)", null=True, blank=True)
    vertical_datum = models.TextField(blank=True)
    water_depth_m = models.FloatField(
        "water depth (m)", null=True, blank=True, help_text="Negative if artesian."
    )
    bedrock_depth_m = models.FloatField("bedrock depth (m)", null=True, blank=True)
    bedrock_reached = models.BooleanField(
        default=True, help_text="If not, the hole stopped at that depth and rock lies deeper."
    )
    f0_hz = models.FloatField("resonance frequency f0 (Hz)", null=True, blank=True)
    notes = models.TextField(blank=True)
    attributes = models.JSONField(
        default=dict, blank=True, help_text="Further columns of the source, as text by name."
    )

    class Meta:
        indexes = [GistIndex(fields=["location"], name="site_location")]
        constraints = [
            *ReviewedRecord.Meta.constraints,
            models.UniqueConstraint(
                name="site_name_unique",
                fields=["dataset", "name"],
                deferrable=models.Deferrable.DEFERRED,
                violation_error_message="The dataset already has a site of this name.",
            ),
            rule("has_name", ~Q(name=""), "A site needs a name."),
            between(
                "longitude",
                -180,
                180,
                "The longitude must be from -180 to 180 degrees. Is it a projected coordinate?",
            ),
            between(
                "latitude",
                -90,
                90,
                "The latitude must be from -90 to 90 degrees. Are longitude and latitude "
                "swapped, or projected coordinates?",
            ),
            between("given_x", -HUGE, HUGE, "The given x is not a coordinate."),
            between("given_y", -HUGE, HUGE, "The given y is not a coordinate."),
            readable("accuracy_m", "The accuracy", " m"),
            readable("elevation_m", "The elevation", " m"),
            readable("water_depth_m", "The water depth", " m"),
            depth("bedrock_depth_m", "The bedrock depth"),
            readable("f0_hz", "f0", " Hz"),
        ]
        triggers = tracked("site", "dataset")

    def __str__(self) -> str:
        return f"{self.name} ({self.dataset})"

    def clean(self) -> None:
        found = self.attributes
        texts = [*found, *found.values()] if isinstance(found, dict) else [None]
        if not all(isinstance(text, str) and text == storable(text) for text in texts):
            example = '{"rig": "cable percussion"}'
            raise ValidationError({"attributes": f"Give names and texts, such as {example}."})
