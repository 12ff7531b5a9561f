"""How much of a map lies in each site class, and how much outside a product's range."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from geodb.maps.build.products import AVERAGED, SHIFTS, Products, scores_in
from geodb.maps.results.products import ProductAreas
from mapping.site.classes import SCHEMES, vs30_class_indices


class ClassAreas:
    """The area in each class, and outside each model's range, gathered piece by piece."""

    def __init__(self, products: Products) -> None:
        self._products, self._ranges = products, products.vs30_ranges()
        self._area_km2 = self._unrefined_km2 = 0.0
        self._has_scores = False
        self._sums: dict[tuple[str, ...], float] = defaultdict(float)

    def add(self, values: dict[str, NDArray], area_km2: NDArray | float) -> None:
        """A negative area takes cells out again."""
        mapped, vs30 = self._products.mapped_vs30(values)
        area = np.broadcast_to(area_km2, mapped.shape)[mapped]
        self._area_km2 += area.sum()
        self._has_scores = scores_in(values) is not None
        for title, (least, greatest) in self._ranges.items():
            self._sums[title,] += area[(vs30.median < least) | (vs30.median > greatest)].sum()
        for scheme in self._products.section.site_classes:
            for _, shift, column in SHIFTS:
                indices = vs30_class_indices(vs30.shifted(shift), scheme)
                for index, name in enumerate(SCHEMES[scheme].names):
                    self._sums[scheme, name, column] += area[indices == index].sum()
            for name, share in vs30.class_probabilities(scheme).items():
                self._sums[scheme, name, "expected"] += (share * area).sum()

    def refine(
        self, parents: dict[str, NDArray], fine: dict[str, NDArray], area_km2: float, factor: int
    ) -> None:
        """Once all coarse cells are in, replace the refined ones, of this area each."""
        self.add(parents, -area_km2)
        self._unrefined_km2 = self._area_km2
        self.add(fine, area_km2 / factor**2)

    def areas(self) -> ProductAreas:
        columns = [column for _, _, column in self._products.shifts]
        if self._products.has_sigma:
            columns.append("expected")
        found = {
            "area_km2": float(self._area_km2),
            "class_areas_km2": {
                scheme: [
                    {"class": name}
                    | {c: max(round(float(self._sums[scheme, name, c]), 9), 0.0) for c in columns}
                    for name in reversed(SCHEMES[scheme].names)
                ]
                for scheme in self._products.section.site_classes
            },
        }
        return ProductAreas.model_validate(found)

    def warnings(self) -> Iterator[str]:
        yield from self._products.warnings(has_scores=self._has_scores)
        for title, limits in self._ranges.items():
            if share := self._share(self._sums[title,]):
                yield f"On {share} of the map, Vs30 is {outside(title, limits)} there."
        if share := self._share(self._unrefined_km2):
            yield f"On {share} of the map the cells are not refined, so {AVERAGED}"

    def _share(self, area_km2: float) -> str:
        share = area_km2 / (self._area_km2 or 1)
        return f"{max(share, 0.001):.1%}" if share > 1e-9 else ""


def outside(title: str, limits: tuple[int, int]) -> str:
    span = f"{limits[0]} to {limits[1]:,} m/s"
    return f"outside the {span} that {title} can speak for; the formula is extended"
