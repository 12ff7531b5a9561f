"""What curators decided about sites that look like one borehole.

The rows outlive a deleted site, so they apply again when the deletion is reverted.
"""

from django.db import models

from geodb.catalogue.models.common import outliving_link
from geodb.catalogue.models.datasets import Dataset
from geodb.catalogue.models.sites import Site
from geodb.catalogue.models.triggers import tracked
from geodb.formats.records import NAME_LENGTH


class Alias(models.Model):
    """The name of a site that was merged into another of its dataset."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="aliases")
    site = outliving_link(Site, "aliases")
    name = models.CharField(max_length=NAME_LENGTH)
    former_site = outliving_link(Site, "+")
    first_change = models.BigIntegerField(
        null=True, help_text="Where the merge starts in the history. Null if it was merged again."
    )
    profiles = models.JSONField(help_text="The present name of each profile, by its former one.")
    record = models.JSONField(help_text="The position and borehole record that it had.")

    class Meta:
        verbose_name_plural = "aliases"
        triggers = tracked("alias", "site")

    def __str__(self) -> str:
        return self.name


class SitePair(models.Model):
    """Two sites that stay apart: one borehole in two datasets, or two that only look alike."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="+")
    site = outliving_link(Site, "pairs")
    other = outliving_link(Site, "paired_with")
    same = models.BooleanField()
    parts = models.JSONField(
        default=list, help_text="Pairs of a record of the site and the other's that it repeats."
    )

    class Meta:
        verbose_name = "duplicate"
        triggers = tracked("sitepair", "site")

    def __str__(self) -> str:
        return f"sites {self.site_id} and {self.other_id}"
