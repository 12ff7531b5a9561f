"""Tables that would give a plausible wrong Vs30 are refused."""

import pytest
from click.testing import CliRunner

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
