"""Where records came from."""

from typing import Any

from django.conf import settings
from django.core.validators import RegexValidator
from django.db import models

from geodb.catalogue.models.common import Status, outliving_link
from geodb.catalogue.models.datasets import Dataset
from geodb.catalogue.models.profiles import Profile
from geodb.catalogue.models.sites import Site
from geodb.names import NAME_PATTERN, NAME_RULE


class Import(models.Model):
    """One reading of files that changed the catalogue."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="imports")
    created_at = models.DateTimeField("when", auto_now_add=True)
    username = models.TextField("who", blank=True)
    options = models.JSONField(default=dict, help_text="The reading options that were used.")
    draft = models.BooleanField(default=False)
    sites = models.PositiveIntegerField(default=0)
    added = models.PositiveIntegerField(default=0)
    changed = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    warnings = models.JSONField(default=list)
    undone_at = models.DateTimeField("undone", null=True)
    undone_by = models.TextField(blank=True)
    undo_batch = models.TextField(blank=True, help_text="The batch of the changes that undid it.")
    has_statements = models.BooleanField(
        default=False, help_text="If not, what its files said is read from the history."
    )
    reread_due = models.BooleanField(
        default=False, help_text="Whether an upgrade has yet to read its files again."
    )
    misread = models.JSONField(
        null=True, help_text="Where its files read differently from what it stored, if they do."
    )

    def __str__(self) -> str:
        return f"import {self.pk}"

    @property
    def reads_differently(self) -> dict[str, Any] | None:
        return None if self.undone_at else self.misread


class OriginalFile(models.Model):
    """A file of an import. The archive holds its bytes under the hash."""

    source_import = models.ForeignKey(Import, models.CASCADE, related_name="files")
    name = models.TextField()
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    size_bytes = models.BigIntegerField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class PendingFile(models.Model):
    """An upload that waits between its preview and its confirmation."""

    token = models.UUIDField(db_index=True)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    name = models.TextField()
    piece = models.PositiveIntegerField(help_text="A large file takes several rows.")
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name


class ColumnMapping(models.Model):
    """What the columns of a recurring kind of file mean."""

    name = models.CharField(
        max_length=100, unique=True, validators=[RegexValidator(f"^{NAME_PATTERN}$", NAME_RULE)]
    )
    columns = models.JSONField(help_text="The meaning of each column, by header or by number.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Statement(models.Model):
    """What the files of an import said of one site or profile, whether or not that was stored.

    The next import compares with it to tell a changed file from a correction made by hand.
    """

    source_import = models.ForeignKey(
        Import, models.CASCADE, related_name="statements", db_constraint=False
    )
    site = models.ForeignKey(Site, models.DO_NOTHING, db_constraint=False, related_name="+")
    profile = outliving_link(Profile, "+", db_index=False)
    place = models.TextField(help_text="File, sheet and row.")
    digests = models.JSONField(help_text="A digest of each value, by name.")
    inherited_from = models.BigIntegerField(
        null=True, help_text="The first undone import whose record stayed for this one's sake."
    )

    def __str__(self) -> str:
        return f"statement of import {self.source_import_id}"


class ProposalQuerySet(models.QuerySet["Proposal"]):
    def waiting(self) -> "ProposalQuerySet":
        """The drafts, except those for a record that is rejected or deleted."""
        live = (Status.ACCEPTED, Status.DRAFT)
        drafts = self.filter(status=Status.DRAFT, site__status__in=live)
        return drafts.filter(models.Q(profile=None) | models.Q(profile__status__in=live))


class Proposal(models.Model):
    """A draft import's change to an accepted site or profile, kept beside it until reviewed."""

    source_import = models.ForeignKey(Import, models.CASCADE, related_name="proposals")
    site = models.ForeignKey(Site, models.DO_NOTHING, db_constraint=False, related_name="proposals")
    profile = outliving_link(Profile, "proposals")
    place = models.TextField(help_text="File, sheet and row.")
    values = models.JSONField(help_text="The new values, by name.")
    replaces = models.JSONField(help_text="A digest of each value that was stored at the time.")
    status = models.CharField(max_length=8, choices=Status, default=Status.DRAFT)
    review_reason = models.TextField("reason", blank=True)
    reviewed_by = models.TextField(blank=True)

    objects = ProposalQuerySet.as_manager()

    def __str__(self) -> str:
        return f"proposal {self.pk}"
