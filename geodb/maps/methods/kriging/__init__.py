"""Maps that predict each place directly: kriging, conditioning and inverse distance."""

from dataclasses import replace

from geodb.maps.methods.abilities import Explains, HasSiteModel, SuggestsSites
from geodb.maps.methods.interface import MapMethod, deferred
from geodb.maps.methods.kriging import cost, settings

KRIGING = MapMethod(
    Settings=settings.KrigingMethod,
    revision=2,
    usable_revisions=(1,),
    abilities=(Explains, HasSiteModel, SuggestsSites),
    cost=cost.kriging_workload,
    fit=deferred(f"{__name__}.fit:fit"),
    describe=deferred(f"{__name__}.description:describe"),
)
AUTO = replace(KRIGING, Settings=settings.AutoMethod, revision=2)
CONDITIONED = replace(KRIGING, Settings=settings.ConditionedMethod, revision=2)
INVERSE_DISTANCE = replace(
    KRIGING,
    Settings=settings.InverseDistanceMethod,
    revision=2,
    abilities=(Explains, HasSiteModel),
    cost=cost.inverse_distance_workload,
)
