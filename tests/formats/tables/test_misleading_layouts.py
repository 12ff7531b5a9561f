"""Tables that would give a plausible wrong Vs30 are refused."""

import pytest
from click.testing import CliRunner

from geodb.cli import main
from geodb.cli.vs30 import command

SIDE_BY_SIDE = "Thickness (m),Vs (m/s),,Thickness (ft),Vs (ft/s)\n30,200,,100,900\n"
PICKS = "Depth (m),Offset (m),Time (ms)\n10,0,50\n20,0,100\n30,0,150\n"


def run(tmp_path, content):
    path = tmp_path / "B1.csv"
    path.write_text(content)
    return CliRunner().invoke(command, [str(path), "--position=10,45"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(SIDE_BY_SIDE, "side by side"), (f"Trigger delay: 10 ms\n{PICKS}", "Trigger delay")],
)
def test_the_refusal_names_its_cause(tmp_path, content, cause):
    assert cause in str(run(tmp_path, content).exception)


def test_a_trigger_delay_of_zero_changes_nothing(tmp_path):
    assert ",200.0," in run(tmp_path, f"Trigger delay: 0.0 ms\n{PICKS}").stdout


def test_a_blank_row_among_bare_thicknesses_may_start_another_hole(tmp_path):
    header = "Thickness (m),Vs (m/s)\n"
    assert "second hole" in str(run(tmp_path, f"{header}5,200\n5,200\n\n30,600\n").exception)
    assert ",200.0," in run(tmp_path, f"{header}10,200\n\n10,200\n\n10,200\n").stdout


@pytest.mark.parametrize("latency", ["10.000", "0.000", ""])
def test_ags_times_with_a_trigger_latency_are_refused(tmp_path, latency):
    lines = f"""GROUP,LOCA HEADING,LOCA_ID DATA,B1
        GROUP,ISTG HEADING,LOCA_ID,ISTG_TESN,ISTG_TYPE,ISTG_SHOF UNIT,,,,m DATA,B1,1,DST,0
        GROUP,ISTS HEADING,LOCA_ID,ISTG_TESN,ISTS_TTLY UNIT,,,ms DATA,B1,1,{latency}
        GROUP,ISTA HEADING,LOCA_ID,ISTG_TESN,ISTA_TOP,ISTA_BASE,ISTA_WATT,ISTA_WATB
        UNIT,,,m,m,ms,ms DATA,B1,1,2,30,10,150""".split()
    result = run(tmp_path, "".join('"' + line.replace(",", '","') + '"\n' for line in lines))
    if latency == "10.000":
        assert "ISTS_TTLY" in str(result.exception)
    else:
        assert ",200.0," in result.stdout


def picks_with(header, cell, time="Time (ms)", offset=3):
    """Downhole times through ground of 200 m/s."""
    rows = (f"{z},{offset},{5 * (z**2 + offset**2) ** 0.5},{cell}\n" for z in (10, 20, 30))
    return f"Depth (m),Offset (m),{time},{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("header", "harmless", "spoiling"),
    [
        ("Wave", "S", "P"),
        ("Wave type", "SH", "P-wave"),
        ("Trigger delay (ms)", "0", "10"),
        ("Source height (m)", "0.0", "2"),
        ("Inclination", "90", "45"),
    ],
)
def test_a_column_that_changes_what_the_times_mean_is_refused(tmp_path, header, harmless, spoiling):
    assert ",200.0," in run(tmp_path, picks_with(header, harmless)).stdout
    assert f"{header!r} changes" in str(run(tmp_path, picks_with(header, spoiling)).exception)


@pytest.mark.parametrize(
    ("harmless", "spoiling"),
    [
        ("P-wave and S-wave survey", "P-wave downhole survey"),
        ("Inclination: 90 degrees", "Inclination: 45 degrees"),
        ("Times are not corrected to vertical", "Times are already corrected to vertical"),
    ],
)
def test_a_note_that_changes_what_the_times_mean_is_refused(tmp_path, harmless, spoiling):
    picks = picks_with("Crew", "A")
    assert ",200.0," in run(tmp_path, f"{harmless}\n{picks}").stdout
    assert spoiling in str(run(tmp_path, f"{spoiling}\n{picks}").exception)


def test_vertical_times_are_not_corrected_twice(tmp_path):
    header = "Time (ms) (vertical)"
    assert "twice" in str(run(tmp_path, picks_with("Crew", "A", header)).exception)
    without_offset = picks_with("Crew", "A", header, offset=0)
    assert ",200.0," in run(tmp_path, f"Corrected to vertical\n{without_offset}").stdout


def test_a_las_curve_takes_its_unit_from_its_description(tmp_path):
    heading = "~V\nVERS. 2.0 :\n~W\nWELL. B1 :\n~C\nDEPT.M :\nVS. : shear velocity (ft/s)\n~A\n"
    readings = "".join(f"{depth} 1000\n" for depth in range(1, 32))
    assert ",304.8," in run(tmp_path, heading + readings).stdout


def test_an_option_does_not_hide_a_column_of_crosshole_spacings(tmp_path):
    path = tmp_path / "crosshole.csv"
    rows = "".join(f"B1,crosshole,{depth},20,10\n" for depth in range(2, 32, 2))
    path.write_text(f"site,method,depth_m,time_ms,Spacing (ft)\n{rows}")

    def vs30(*options):
        return CliRunner().invoke(main, ["vs30", str(path), *options])

    assert '"Spacing (ft)=offset"' in vs30("--offset-m", "4").stderr
    assert ",152.4," in vs30("--columns", "Spacing (ft)=offset").stdout  # 3.048 m in 20 ms
    assert ",200.0," in vs30("--columns", "Spacing (ft)=ignore", "--offset-m", "4").stdout
