"""Set flags aside as false alarms, and bring them back."""

from django.contrib.auth.models import User
from django.db.models import QuerySet

from geodb.accounts.history import name_of
from geodb.catalogue import sql
from geodb.catalogue.access import visible
from geodb.catalogue.curation.editing import curating
from geodb.catalogue.models import Dismissal, Flag
from geodb.errors import GeoDBError

_SUBJECT = ("dataset_id", "site_id", "profile_id", "code", "message")


def dismiss(flags: QuerySet[Flag], reason: str, user: User | None) -> int:
    """Return how many flags went. Each comes back if its check finds something else to say."""
    if not reason.strip():
        raise GeoDBError("dismissing a flag needs a reason")
    with curating(user):
        # Locked, so that two curators at once cannot dismiss one flag twice.
        ids = sql.lock_rows(visible(Flag, user).filter(pk__in=flags.values("pk")))
        chosen = Flag.objects.filter(pk__in=ids)
        verdict = {"reason": reason.strip(), "username": name_of(user)}
        made = Dismissal.objects.bulk_create(
            Dismissal(**subject, **verdict) for subject in chosen.values(*_SUBJECT)
        )
        chosen.delete()
    return len(made)


def reinstate(dismissals: QuerySet[Dismissal], user: User | None) -> int:
    """Return how many were withdrawn. The history's trigger has their sites checked again."""
    with curating(user):
        chosen = visible(Dismissal, user).filter(pk__in=dismissals.values("pk"))
        return chosen.delete()[0]
