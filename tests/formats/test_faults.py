"""Small files that stand for faults met in public data, each with its right value."""

import csv
import io
import re
import shlex

import pytest
from click.testing import CliRunner

from geodb.cli import main

_SITE = re.compile(r"(\w+)=([\d.]+)(?:~([\d.]+))?(?:@(.+)/(.+))?")


def is_met(expectation, result):
    if expectation.startswith("refuse:"):
        return result.exit_code == 1 and expectation.removeprefix("refuse:") in result.stderr
    rows = {row["site"]: row for row in csv.DictReader(io.StringIO(result.stdout))}
    sites = [_SITE.fullmatch(part).groups() for part in expectation.split(";")]
    if result.exit_code or list(rows) != [name for name, *_ in sites]:
        return False
    return all(
        float(rows[name]["vs30_mps"] or 0)
        == pytest.approx(float(vs30), rel=float(off or 0.5) / 100)
        and all(
            float(rows[name][axis]) == pytest.approx(float(degrees), abs=5e-5)
            for axis, degrees in zip(("longitude", "latitude"), position, strict=True)
            if degrees
        )
        for name, vs30, off, *position in sites
    )


def test_every_case_gives_its_value_or_its_refusal(shared):
    folder = shared / "faults"
    cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    assert cases
    failed = {}
    for case in cases:
        arguments = ["vs30", str(folder / case["file"]), *shlex.split(case["options"])]
        result = CliRunner().invoke(main, arguments)
        if not any(is_met(expectation, result) for expectation in case["expect"].split("|")):
            failed[case["file"]] = result.output[:300]
    assert failed == {}
