"""The variables of a classic or netCDF-4 file, behind one small interface."""

import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, refusal
from geodb.formats.io.files import File
from geodb.formats.io.sandbox import SandboxError, call_in_sandbox
from geodb.formats.records import Source
from geodb.formats.tables.cells import FILL_MAGNITUDE, MISSING_NUMBERS, clean_text

T = TypeVar("T")

MAX_VARIABLES = 1_000
_DAMAGE = (
    OSError,
    RuntimeError,
    LookupError,
    ValueError,
    TypeError,
    ArithmeticError,
    SystemError,
    AttributeError,
    MemoryError,
)


@dataclass(frozen=True)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]
    stored: Any

    def text(self, attribute: str) -> str:
        """An attribute as text, "" if there is none."""
        value = self.plain(attribute)
        return clean_text(value) if isinstance(value, str) else ""

    def plain(self, attribute: str) -> Any:
        """An attribute as a str, a number or a list."""
        value = np.asarray(self.attributes.get(attribute)).squeeze().tolist()
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def read(self, source: Source, dtype: type, missing: Sequence[float] = ()) -> NDArray:
        """The values, unpacked, with NaN for no data."""
        stored = self.stored
        chunk = math.prod(getattr(stored, "chunks", None) or ())
        limits.check_limit(source, max(stored.size, chunk), limits.MAX_RASTER_CELLS // 2, "cells")
        if stored.dtype.kind not in "iuf":
            raise refusal(source, f"its variable {self.name!r} does not hold numbers")
        raw = np.asarray(stored[...])
        declared = [self.plain(name) for name in ("_FillValue", "missing_value")]
        codes = np.hstack([*MISSING_NUMBERS, *missing, *(c for c in declared if c is not None)])
        with np.errstate(all="ignore"):
            values: NDArray = raw.astype(dtype)
            gaps = np.isin(values, codes.astype(float).astype(dtype))
            values[gaps | ~(np.abs(values) < FILL_MAGNITUDE)] = np.nan
            values *= float(self.plain("scale_factor") or 1)
            values += float(self.plain("add_offset") or 0)
        values[np.isinf(values)] = np.nan
        return values


def read_hdf5_in_sandbox(
    read: Callable[..., T], file: File, arguments: tuple[Any, ...], failure: str
) -> T:
    """The HDF5 library, which netCDF-4 uses, can crash or loop for ever on a damaged file."""
    seconds = limits.NETCDF_SECONDS + len(file.data) / 2**20
    try:
        return call_in_sandbox(read, (file, *arguments), seconds, limits.MAX_NETCDF_MEMORY_BYTES)
    except SandboxError:
        raise refusal(file.source, failure) from None


def is_classic(data: bytes) -> bool:
    return data.startswith(b"CDF")


@contextmanager
def open_variables(file: File) -> Iterator[dict[str, Variable]]:
    """Any error that a damaged file causes inside the block becomes a FormatError."""
    try:
        if not is_classic(file.data):
            import h5py

            refuse_links(file)
            with h5py.File(io.BytesIO(file.data), "r") as root:
                limits.check_limit(file.source, len(root), MAX_VARIABLES, "variables")
                yield {
                    name: Variable(name, _dimension_names(item), item.attrs, item)
                    for name, item in root.items()
                    if isinstance(item, h5py.Dataset) and not _is_bare_dimension(item)
                }
        else:
            from scipy.io import netcdf_file

            # It reads from the bytes it is given, so a false size cannot claim more memory.
            classic = netcdf_file(io.BytesIO(file.data), mmap=False).variables
            yield {
                name: Variable(name, item.dimensions, item._attributes, item.data)
                for name, item in classic.items()
            }
    except FormatError:
        raise
    except _DAMAGE:
        raise refusal(file.source, "is a damaged or incomplete netCDF file") from None


def refuse_links(file: File) -> None:
    """netCDF-4 is HDF5, in which a variable may stand for the content of any other file."""
    import h5py

    def leads_outside(name: str, link: Any) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        item = root[name]
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    try:
        with h5py.File(io.BytesIO(file.data), "r") as root:
            linked = root.visititems_links(leads_outside)
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError, SystemError):
        raise refusal(file.source, "is a damaged or incomplete raster") from None
    if linked:
        raise refusal(file.source, "refers to other files; save it as one self-contained file")


def _dimension_names(dataset: Any) -> tuple[str, ...]:
    if dataset.is_scale:
        return (dataset.name.rpartition("/")[2],) * dataset.ndim
    return tuple(d[0].name.rpartition("/")[2] if len(d) else "" for d in dataset.dims)


def _is_bare_dimension(dataset: Any) -> bool:
    return "This is a netCDF dimension but not a" in str(dataset.attrs.get("NAME", ""))
