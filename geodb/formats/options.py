"""The options for reading a file. Command flags, REST fields and forms are made from it."""

import json
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


class ReadOptions(BaseModel):
    """Answers to what a file leaves open. What a file states itself takes precedence."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    crs: str | None = Field(
        None, description="Coordinate system of the file's x and y, such as EPSG:32612."
    )
    length_unit: Literal["m", "ft", "cm"] | None = Field(
        None, description="Unit of depths, thicknesses and elevations whose columns name none."
    )
    velocity_unit: Literal["m/s", "km/s", "ft/s"] | None = Field(
        None, description="Unit of velocities whose columns name none."
    )
    time_unit: Literal["ms", "s", "us"] | None = Field(
        None, description="Unit of travel times whose column names none."
    )
    depth_means: Literal["top", "bottom", "point", "steps"] | None = Field(
        None,
        description="What a lone depth column gives: a layer's top, its bottom, a point sample, "
        "or the corners of a step plot.",
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Whether 01/02/2024 has the day first (dmy) or the month first (mdy)."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, where a number such as 1,234 could be read both ways."
    )
    encoding: str | None = Field(
        None, description="Character encoding of a text file, such as cp1251. Usually detected."
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description='Meanings of columns, by header or by number: {"Tiefe": "bottom_m", '
        '"Speed": "vs (ft/s)", "3": "ignore"}.',
    )
    sheet: str | None = Field(
        None, description="Read only this sheet of a workbook, or this layer of a GeoPackage."
    )
    missing: list[str] = Field(
        default_factory=list, description="Further codes that mean no value, such as -1."
    )
    site: str | None = Field(
        None, description="Site name for a file that names none. Default: the file's name."
    )
    position: tuple[float, float] | None = Field(
        None,
        description="Position of a file's only site, when the file has none: longitude,latitude "
        "(or x,y in the given CRS).",
    )
    offset_m: float | None = Field(
        None, ge=0, description="Source offset in metres for travel times that come without one."
    )
    model: Literal["best", "all"] | None = Field(
        None,
        description="Of several Geopsy models in a file, take the one of least misfit, or all.",
    )
    method: str | None = Field(None, description="Test method of profiles that name none.")
    vertical_datum: str | None = Field(
        None, description="Datum of the elevations, such as NAVD88, where the file names none."
    )
    accuracy_m: float | None = Field(
        None, ge=0, description="Horizontal accuracy in metres of positions that state none."
    )
    skip_bad_sites: bool = Field(
        False, description="Leave out sites that have errors, with a warning, and read the rest."
    )
    trust_positions: bool = Field(
        False,
        description="Import sites even if they would fit the dataset far better with longitude "
        "and latitude swapped, or a sign changed.",
    )

    @field_validator("position", mode="before")
    @classmethod
    def _split_position(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        parts = value.strip("[]() ").replace(",", " ").split()
        if parts and len(parts) != 2:
            raise ValueError("give two numbers, such as -111.89,40.69")
        return parts or None

    @field_validator("missing", mode="before")
    @classmethod
    def _split_codes(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("columns", mode="before")
    @classmethod
    def _parse_columns(cls, value: object) -> object:
        return parse_column_mapping(value) if isinstance(value, str) else value


def parse_column_mapping(text: str) -> dict[str, str]:
    """Read a JSON object, or HEADER=MEANING pairs parted by line breaks or else by commas."""
    text = text.strip()
    if text.startswith("{"):
        return dict(json.loads(text))
    mapping = {}
    for pair in text.splitlines() if "\n" in text else _pairs_on_one_line(text):
        header, equals, meaning = (part.strip().strip("\"'") for part in pair.rpartition("="))
        if equals and header:
            mapping[header] = meaning
        elif pair.strip():
            raise ValueError(f"{pair.strip()!r} is not of the form HEADER=MEANING")
    return mapping


def _pairs_on_one_line(text: str) -> list[str]:
    """A comma ends a pair only after its meaning, so that a header may hold commas."""
    pairs = [""]
    for piece in text.split(","):
        last = pairs[-1]
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        if "=" in last and not is_open:
            pairs.append(piece)
        else:
            pairs[-1] = f"{last},{piece}" if last else piece
    return pairs
