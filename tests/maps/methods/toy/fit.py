import numpy as np

from geodb.maps.build.bands import describe_band
from geodb.maps.methods.counts import Counts
from geodb.maps.methods.fitted_map import FittedMap, Prediction
from geodb.maps.results.version import MapDiagnostics, MethodParameters


def fit(inputs, progress):
    return NearestMap(inputs)


class NearestMap(FittedMap):
    def bands(self):
        return tuple(describe_band(n, self.inputs.recipe.quantity) for n in ("estimate", "sigma"))

    def predict(self, places, *, observed=False):
        method, snapshot, xy = (
            self.inputs.recipe.method,
            self.inputs.snapshot,
            self.inputs.projection.xy,
        )
        distance = np.linalg.norm(xy(places)[:, None] - xy(snapshot.places), axis=2)
        values = {
            "estimate": np.array(snapshot.observations["value"])[distance.argmin(axis=1)],
            "sigma": np.full(len(places), method.sigma),
        }
        far = int(np.sum(distance.min(axis=1) > method.reach))
        return Prediction(values, Counts(len(places), totals={"far": far}))

    def parameters(self):
        method = self.inputs.recipe.method
        return MethodParameters(kind=method.kind, reach=method.reach)

    def diagnostics(self, counts):
        return MapDiagnostics(sites=len(self.inputs.snapshot.places))

    def warnings(self, counts):
        far = counts.count("far")
        return [f"{far:,} of {counts.places:,} places are out of reach."] if far else []

    def uses(self):
        return ["used"] * len(self.inputs.snapshot.places)
