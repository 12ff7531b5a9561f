"""What every reader returns and every writer takes: SI units, depths positive below ground.

None means "the file does not say", so an import leaves a stored value alone. The rows of a
profile are parallel arrays sorted by depth, which keeps millions of layers cheap.
"""

import datetime
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

NAME_LENGTH = 200
REVIEW_STATUSES = ("draft", "accepted", "rejected")


class Source(NamedTuple):
    """Where something stands in a file. Rows count from 1, as a spreadsheet shows them."""

    file: str = ""
    sheet: str = ""
    row: int | None = None

    def __str__(self) -> str:
        file, sheet, row = self
        parts = file, sheet and f"sheet {sheet!r}", f"row {row}" if row else ""
        return ", ".join(filter(None, parts))


_NOWHERE = Source()


class Problem(NamedTuple):
    """An error or a warning. `option` names the ReadOptions field that settles it, if any."""

    source: Source
    cause: str
    option: str = ""

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}" if any(self.source) else self.cause

    def as_dict(self) -> dict[str, object]:
        return {**self.source._asdict(), "cause": self.cause, "option": self.option}


class Position(NamedTuple):
    """WGS84 degrees, and the coordinates as the file gave them (x is east, y is north)."""

    longitude: float
    latitude: float
    x: float
    y: float
    crs: str = "EPSG:4326"


@dataclass(slots=True)
class Layers:
    """Layers that do not overlap. Gaps are possible, and the first top may lie below 0.

    An infinite last bottom is a half-space. The optional arrays hold NaN where blank.
    """

    kind: ClassVar[str] = "layers"
    top_m: Floats
    bottom_m: Floats
    vs_mps: Floats
    vp_mps: Floats | None = None
    density_kgm3: Floats | None = None
    rows: Integers | None = None


@dataclass(slots=True)
class Picks:
    """Shear-wave arrival times as recorded, along the slant path; depths are distinct."""

    kind: ClassVar[str] = "picks"
    depth_m: Floats
    time_ms: Floats
    offset_m: Floats
    rows: Integers | None = None


@dataclass(slots=True)
class Samples:
    """Velocities at distinct depths, as from a suspension log. Every Vs is positive."""

    kind: ClassVar[str] = "samples"
    depth_m: Floats
    vs_mps: Floats
    vp_mps: Floats | None = None
    rows: Integers | None = None


@dataclass(slots=True)
class SonicLog:
    """A wireline log at distinct depths. NaN marks a gap; each depth has Vp, Vs or both."""

    kind: ClassVar[str] = "sonic"
    depth_m: Floats
    vs_mps: Floats
    vp_mps: Floats
    rows: Integers | None = None


@dataclass(slots=True)
class ConeTrace:
    """A cone test's readings at distinct depths. It has qc, qt or both; NaN is a blank.

    The area ratio is given for each reading, since the pushes of one hole may use several cones.
    The water table is that of the site.
    """

    kind: ClassVar[str] = "cone"
    depth_m: Floats
    qc_kpa: Floats | None = None
    fs_kpa: Floats | None = None
    u2_kpa: Floats | None = None
    qt_kpa: Floats | None = None
    area_ratio: Floats | None = None
    rows: Integers | None = None


ProfileData = Layers | Picks | Samples | SonicLog | ConeTrace


@dataclass(slots=True)
class ProfileRecord:
    """One test at a site, keyed by `name` ("" when the file names none).

    It has measurements, a reported Vs30, or both; with both, the measurements count.
    """

    name: str = ""
    data: ProfileData | None = None
    reported_vs30_mps: float | None = None
    method: str | None = None
    date: datetime.date | None = None
    sigma_ln: float | None = None
    reference: str | None = None
    preferred: bool | None = None
    review_status: str | None = None
    review_reason: str | None = None
    source: Source = _NOWHERE

    @property
    def kind(self) -> str:
        """One of layers, picks, samples, sonic, cone and reported."""
        return "reported" if self.data is None else self.data.kind


class Stratum(NamedTuple):
    top_m: float
    bottom_m: float
    description: str = ""
    geology: str = ""
    legend: str = ""
    row: int | None = None


class SptTest(NamedTuple):
    """`n` is the uncorrected blow count. On a refusal it is a lower bound, or None."""

    depth_m: float
    n: float | None
    refusal: bool = False
    energy_ratio_percent: float | None = None
    row: int | None = None


class LabTest(NamedTuple):
    """Index properties at one depth. Two specimens may share a depth."""

    depth_m: float
    density_kgm3: float | None = None
    fines_percent: float | None = None
    liquid_limit_percent: float | None = None
    plastic_limit_percent: float | None = None
    row: int | None = None


@dataclass(slots=True)
class SiteRecord:
    """A place and all that the files say of it, keyed by `name`.

    Without a position it refers to a site that the catalogue must already have. When
    `bedrock_reached` is False, `bedrock_depth_m` is a lower bound. `attributes` holds the
    text of unrecognised columns that have one value throughout the site. `log` gives the rows
    of any kind of log, whether it has a field of its own here or stands in `other_logs`.
    """

    name: str
    position: Position | None = None
    accuracy_m: float | None = None
    elevation_m: float | None = None
    vertical_datum: str | None = None
    water_depth_m: float | None = None
    bedrock_depth_m: float | None = None
    bedrock_reached: bool | None = None
    f0_hz: float | None = None
    notes: str | None = None
    preferred: bool | None = None
    review_status: str | None = None
    review_reason: str | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    profiles: list[ProfileRecord] = field(default_factory=list)
    strata: tuple[Stratum, ...] = ()
    spt: tuple[SptTest, ...] = ()
    lab_tests: tuple[LabTest, ...] = ()
    source: Source = _NOWHERE
    # Each reported value has a sigma of ln, and may be a "lower" or an "upper" bound.
    f0_sigma_ln: float | None = field(default=None, kw_only=True)
    f0_bound: str | None = field(default=None, kw_only=True)
    site_period_s: float | None = field(default=None, kw_only=True)
    site_period_sigma_ln: float | None = field(default=None, kw_only=True)
    site_period_bound: str | None = field(default=None, kw_only=True)
    z1p0_m: float | None = field(default=None, kw_only=True)
    z1p0_sigma_ln: float | None = field(default=None, kw_only=True)
    z1p0_bound: str | None = field(default=None, kw_only=True)
    z2p5_m: float | None = field(default=None, kw_only=True)
    z2p5_sigma_ln: float | None = field(default=None, kw_only=True)
    z2p5_bound: str | None = field(default=None, kw_only=True)
    other_logs: dict[str, tuple[Any, ...]] = field(default_factory=dict, kw_only=True)

    def log(self, name: str) -> tuple[Any, ...]:
        return getattr(self, name, None) or self.other_logs.get(name, ())

    def set_log(self, name: str, rows: tuple[Any, ...]) -> None:
        if hasattr(self, name):
            setattr(self, name, rows)
        else:
            self.other_logs[name] = rows


class ColumnReading(NamedTuple):
    """How one column was understood. `meaning` is "" for one that was not."""

    header: str
    meaning: str
    unit: str = ""


class TableReading(NamedTuple):
    """How one file, sheet or AGS group was understood, for an import preview."""

    source: Source
    kinds: tuple[str, ...]
    row_count: int
    columns: tuple[ColumnReading, ...]


@dataclass(slots=True)
class ReadResult:
    """Sites in order of first appearance, each name once."""

    sites: list[SiteRecord] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # The names of the bad sites that were skipped.
    left_out: list[str] = field(default_factory=list)
