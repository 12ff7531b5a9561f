"""A toy method, laid out like a real one: each cell takes the value of its nearest site."""

from geodb.maps.methods.interface import MapMethod, deferred
from tests.maps.methods.toy import cost, settings

NEAREST = MapMethod(
    Settings=settings.NearestMethod,
    revision=1,
    cost=cost.workload,
    fit=deferred(f"{__name__}.fit:fit"),
    describe=deferred(f"{__name__}.description:describe"),
)
