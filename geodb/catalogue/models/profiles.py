"""One velocity test at a site, and its rows."""

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import RangeOperators
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Func, Q, Value
from django.db.models.functions import Coalesce

from geodb.catalogue.models.common import (
    Reviewed,
    depth,
    interval,
    readable,
    rule,
    velocity,
)
from geodb.catalogue.models.sites import Site
from geodb.catalogue.models.triggers import only_in_profiles_of, tracked
from geodb.formats.records import NAME_LENGTH
from geodb.formats.tables.cells import POSSIBLE_YEARS
from geodb.formats.tables.column_meanings import MAX_DEPTH_M

OVERLAP_TOLERANCE_M = 1e-4


class Kind(models.TextChoices):
    LAYERS = "layers"
    PICKS = "picks", "Travel-time picks"
    SAMPLES = "samples", "Point samples"
    SONIC = "sonic", "Sonic log"


class Profile(Reviewed):
    """Measurements of one kind, a reported Vs30, or both; with both, the measurements count."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="profiles", db_index=False)
    name = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="Tells several tests at one site apart."
    )
    kind = models.CharField(max_length=7, choices=Kind, default=Kind.LAYERS)
    method = models.TextField(blank=True, help_text="Such as downhole, SCPT, MASW or ReMi.")
    date = models.DateField(null=True, blank=True)
    reference = models.TextField(blank=True, help_text="The report or study it comes from.")
    reported_vs30_mps = models.FloatField(
        "reported Vs30 (m/s)",
        null=True,
        blank=True,
        help_text="Counts only where the measurements give no Vs30.",
    )
    sigma_ln = models.FloatField(
        "sigma of ln Vs", null=True, blank=True, help_text="Default: that of the method."
    )

    class Meta:
        constraints = [
            *Reviewed.Meta.constraints,
            models.UniqueConstraint(
                name="profile_name_unique",
                fields=["site", "name"],
                deferrable=models.Deferrable.DEFERRED,
                violation_error_message="The site already has a profile of this name.",
            ),
            rule("kind_known", Q(kind__in=Kind.values), "The kind is not a known one."),
            velocity("reported_vs30_mps", "The reported Vs30"),
            readable("sigma_ln", "Sigma"),
        ]
        triggers = tracked("profile", "site")

    def __str__(self) -> str:
        return f"{self.site.name} / {self.name}" if self.name else self.site.name

    def clean(self) -> None:
        if self.date and self.date.year not in POSSIBLE_YEARS:
            raise ValidationError({"date": f"{self.date} is not a possible date for a test."})


def _extent() -> Func:
    """A layer as a box: its profile's id across, and its depths down.

    Boxes index over twice as fast as ranges do, and need no database extension.
    """
    bottom = Coalesce("bottom_m", Value(MAX_DEPTH_M + 1.0)) - Value(OVERLAP_TOLERANCE_M)
    corners = ((F("profile"), F("top_m")), (F("profile") + Value(0.5), bottom))
    points = (Func(x, y, function="point", output_field=models.Field()) for x, y in corners)
    return Func(*points, function="box", output_field=models.Field())


class Layer(models.Model):
    profile = models.ForeignKey(Profile, models.CASCADE, related_name="layers")
    top_m = models.FloatField("top (m)")
    bottom_m = models.FloatField(
        "bottom (m)", null=True, blank=True, help_text="Blank for a half-space."
    )
    vs_mps = models.FloatField("Vs (m/s)")
    vp_mps = models.FloatField("Vp (m/s)", null=True, blank=True)
    density_kgm3 = models.FloatField("density (kg/m³)", null=True, blank=True)

    class Meta:
        ordering = ["top_m"]
        constraints = [
            *interval("gt"),
            velocity("vs_mps", "Vs"),
            velocity("vp_mps", "Vp"),
            readable("density_kgm3", "The density", " kg/m³"),
            ExclusionConstraint(
                name="layer_no_overlap",
                expressions=[(_extent(), RangeOperators.OVERLAPS)],
                deferrable=models.Deferrable.DEFERRED,
                violation_error_message="Layers of one profile must not overlap.",
            ),
        ]
        triggers = [*tracked("layer", "profile"), only_in_profiles_of("layers")]

    def __str__(self) -> str:
        return f"layer from {self.top_m:g} m"


def _one_row_a_depth() -> models.UniqueConstraint:
    return models.UniqueConstraint(
        name="%(class)s_depth_unique",
        fields=["profile", "depth_m"],
        deferrable=models.Deferrable.DEFERRED,
        violation_error_message="Each depth may appear only once in a profile.",
    )


class Pick(models.Model):
    """A shear-wave arrival time as recorded, along the slant path from the source."""

    profile = models.ForeignKey(Profile, models.CASCADE, related_name="picks", db_index=False)
    depth_m = models.FloatField("depth (m)")
    time_ms = models.FloatField("time (ms)")
    offset_m = models.FloatField("source offset (m)")

    class Meta:
        ordering = ["depth_m"]
        constraints = [
            depth("depth_m"),
            readable("time_ms", "The time", " ms"),
            rule(
                "time_passes",
                Q(time_ms__gt=0) | Q(depth_m=0),
                "Below the surface, the time must be above zero.",
            ),
            readable("offset_m", "The offset", " m"),
            _one_row_a_depth(),
        ]
        triggers = [*tracked("pick", "profile"), only_in_profiles_of("picks")]

    def __str__(self) -> str:
        return f"pick at {self.depth_m:g} m"


class Sample(models.Model):
    """Velocities at one depth of a suspension or sonic log."""

    profile = models.ForeignKey(Profile, models.CASCADE, related_name="samples", db_index=False)
    depth_m = models.FloatField("depth (m)")
    vs_mps = models.FloatField("Vs (m/s)", null=True, blank=True)
    vp_mps = models.FloatField("Vp (m/s)", null=True, blank=True)

    class Meta:
        ordering = ["depth_m"]
        constraints = [
            depth("depth_m"),
            velocity("vs_mps", "Vs"),
            velocity("vp_mps", "Vp"),
            rule(
                "has_velocity",
                Q(vs_mps__isnull=False) | Q(vp_mps__isnull=False),
                "Give Vs, Vp or both.",
            ),
            _one_row_a_depth(),
        ]
        triggers = [*tracked("sample", "profile"), only_in_profiles_of("samples", "sonic")]

    def __str__(self) -> str:
        return f"sample at {self.depth_m:g} m"
