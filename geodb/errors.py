"""The errors whose message is written for the user; every interface shows them as they are."""


class GeoDBError(Exception):
    """A request that GeoDB refuses, with the cause and, where there is one, the remedy."""

    def details(self) -> dict[str, object]:
        """Machine-readable facts, added to REST problem details."""
        return {}


class NotFoundError(GeoDBError):
    """The named thing does not exist, or the user may not know that it does."""


class AccessError(GeoDBError):
    """The user's role or groups do not allow this."""


class ConflictError(GeoDBError):
    """The request contradicts what is stored now."""


class StaleRevisionError(ConflictError):
    """The record has changed since the author of this write read it."""


class TooLargeError(GeoDBError):
    """The input passes a stated limit."""
