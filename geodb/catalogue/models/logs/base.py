"""What a kind of log declares about its stored rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db import models

from geodb.catalogue.figures.panel import Panel


class LogRow(models.Model):
    """A row of a log: a foreign key to its site or profile, and the columns of its kind."""

    class Meta:
        abstract = True

    @classmethod
    def faults(cls, rows: Sequence[Mapping[str, Any]]) -> Iterable[str]:
        """Where an edit breaks a rule that spans rows. The database cannot say which rows do."""
        return ()


class SiteLogRow(LogRow):
    """The methods take a site's rows as the records that files give, in order of depth."""

    class Meta:
        abstract = True

    @classmethod
    def doubts(cls, rows: Sequence[Any]) -> Iterable[tuple[str, str]]:
        """The code and message of each flag to raise."""
        return ()

    @classmethod
    def panels(cls, rows: Sequence[Any]) -> Iterable[Panel]:
        """What the site's borelog shows of these rows."""
        return ()

    @classmethod
    def deepest_m(cls, rows: Sequence[Any]) -> float:
        return rows[-1].depth_m
