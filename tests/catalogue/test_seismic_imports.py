"""Tests that the readers reduce keep their Vs30 in the catalogue and through its exports."""

import pytest

from geodb.catalogue.derived.observations import observations
from geodb.catalogue.exports import export_dataset
from geodb.catalogue.imports import import_file, import_files
from tests.catalogue import synthetic as s
from tests.formats.boreholes.ground import VS30
from tests.formats.boreholes.test_geometry import SAME_GROUND

pytestmark = pytest.mark.django_db


def mapped(dataset):
    return {o.site: o.value for o in observations([s.dataset(dataset)], "vs30").used}


def test_every_geometry_keeps_its_vs30():
    files = [
        (f"{n}.ags", content.replace('"B1"', f'"{name}"').replace("51:30", f"51:{n}").encode())
        for n, (name, content) in enumerate(SAME_GROUND.items())
    ]
    import_files(files, "field")
    expected = dict.fromkeys(SAME_GROUND, pytest.approx(VS30, rel=1e-6))
    assert mapped("field") == expected
    for file_format in ("csv", "ags"):
        download = export_dataset(s.dataset("field"), file_format, None)
        import_file(b"".join(download.parts), download.filename, file_format)
        assert mapped(file_format) == expected
