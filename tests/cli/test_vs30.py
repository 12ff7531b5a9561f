import csv
import io
import subprocess
import sys

import pytest
from click.testing import CliRunner

from geodb.cli import main

HEADER = "site,longitude,latitude,profile,top_m,bottom_m,vs_mps\n"


@pytest.fixture
def vs30(tmp_path):
    def run(content, *flags):
        path = tmp_path / "holes.csv"
        path.write_text(content)
        return CliRunner().invoke(main, ["vs30", str(path), *flags])

    return run


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_sites_are_printed_sorted_with_sigma_and_basis(vs30):
    # 10 m at 200 m/s over 760 m/s: 30 / (0.05 + 20 / 760) = 393.103.
    result = vs30(HEADER + "B,-1.5,2,,0,10,200\nB,-1.5,2,,10,,760\n=A,3,4,,0,30,250\n")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.splitlines() == [
        "site,longitude,latitude,vs30_mps,sigma_ln,basis",
        "'=A,3.0,4.0,250.0,0.1,measured",
        "B,-1.5,2.0,393.103,0.1,measured",
    ]


def test_a_site_without_a_value_keeps_its_row_and_says_why(vs30):
    result = vs30(HEADER + "A,1,2,,12,40,200\nB,1,2,,0,20,300\n", "--extrapolation", "constant")
    values = [(row["vs30_mps"], row["basis"]) for row in rows(result.stdout)]
    assert values == [("", ""), ("300.0", "extrapolated")]
    assert "site 'A' has no Vs30: no velocity from 0 to 12 m" in result.stderr


def test_profiles_of_a_site_are_merged_unless_asked_for_or_preferred(vs30):
    table = HEADER + "A,1,2,a,0,30,100\nA,1,2,b,0,30,400\n"
    assert [row["vs30_mps"] for row in rows(vs30(table).stdout)] == ["200.0"]
    said = vs30(table).stderr
    assert "site 'A': Vs30 from the weighted mean of profile 'a' (100 m/s, measured) and" in said
    assert "over 2.5 sigmas apart" in said
    apart = rows(vs30(table, "--by-profile").stdout)
    assert [(row["profile"], row["vs30_mps"]) for row in apart] == [("a", "100.0"), ("b", "400.0")]
    chosen = table.replace("vs_mps", "vs_mps,preferred").replace("400", "400,yes")
    assert [row["vs30_mps"] for row in rows(vs30(chosen).stdout)] == ["400.0"]


def test_blow_counts_are_used_only_on_request(vs30):
    table = "site,depth_m,SPT N\n" + "".join(f"A,{depth},1\n" for depth in range(1, 31))
    assert "--spt estimates" in vs30(table).stderr
    # Imai & Tonouchi (1982): 97 m/s at one blow.
    (row,) = rows(vs30(table, "--spt").stdout)
    assert (row["vs30_mps"], row["basis"]) == ("97.0", "correlated")


@pytest.mark.parametrize(
    "saved", ['{"A": "site", "B": "vs30 (ft/s)"}', "A = site\nB = vs30 (ft/s)\n"]
)
def test_a_column_mapping_is_given_inline_or_as_a_file(vs30, tmp_path, saved):
    (tmp_path / "mapping").write_text(saved)
    for mapping in (str(tmp_path / "mapping"), "A=site,B=vs30 (ft/s)"):
        result = vs30("A,B\nX,1000\n", "--columns", mapping, "--position", "-111,40")
        assert result.stdout.splitlines()[1] == "X,-111.0,40.0,304.8,0.1,reported"


@pytest.mark.parametrize(
    "flags",
    [("--position", "1"), ("--offset-m", "-1"), ("--columns", "absent.json"), ("--decimal", ";")],
)
def test_a_bad_flag_is_wrong_usage(vs30, flags):
    result = vs30(HEADER, *flags)
    assert (result.exit_code, flags[0] in result.stderr) == (2, True)


def test_a_plain_table_loads_no_heavy_library(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "A,1,2,,0,30,200\n")
    script = (
        "import sys; from geodb.cli import main;"
        "main(['vs30', sys.argv[1]], standalone_mode=False);"
        "print({'django', 'pandas', 'pyproj', 'rasterio', 'scipy', 'shapely'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.csv"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.endswith(
        "measured\nset()\n"
    )


def test_the_messy_cases_give_their_expected_results(shared):
    folder = shared / "messy"
    expected = rows((folder / "vs30.csv").read_text(encoding="utf-8"))
    cases = rows((folder / "cases.csv").read_text())
    assert cases
    for case in cases:
        arguments = ["vs30", str(folder / case["file"]), *case["options"].split()]
        result = CliRunner().invoke(main, arguments)
        if case["refusal_names"]:
            assert (result.exit_code, result.stdout) == (1, ""), case
            assert case["refusal_names"] in result.stderr
            continue
        for row, known in zip(rows(result.stdout), expected, strict=True):
            assert row["site"] == known["site"], case
            assert float(row["vs30_mps"]) == pytest.approx(float(known["vs30_mps"]), rel=1e-3)
            for axis in ("longitude", "latitude"):
                assert float(row[axis]) == pytest.approx(float(known[axis]), abs=1e-6)
