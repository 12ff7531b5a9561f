import datetime
import math
import re
from functools import partial

import pytest

from geodb.formats import FormatError, LimitError
from tests.formats.old_workbooks import ods, xls, xlsb
from tests.formats.samples import CLEAN_SITES, layers, read, refused, summary, warned, workbook

SITES = [["Site", "Lon", "Lat"], ["007", -111.5, 40.25], ["NA", "-111,75", "40,5"]]
LAYERS = [
    ["site", "top_m", "bottom_m", "vs_mps"],
    *(["007", 0, 4.5, 200], [None, 4.5, 32, 1250], ["NA", 0, 10, 100], [None, 10, 50, 400]),
]


def test_sheets_are_joined_and_notes_and_hidden_sheets_skipped():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    sheets = {"Read me": [["Synthetic"]], "Layers": LAYERS, "Sites": SITES, "Old": LAYERS}
    result = read(workbook(sheets, hide), "holes.dat")
    assert summary(result) == CLEAN_SITES
    assert "sheet 'Read me': skipped" in warned(result)
    assert "sheet 'Old': skipped: is hidden" in warned(result)


def test_a_sheet_for_each_hole_names_the_hole():
    rows = [["Thickness (m)", "Vs (m/s)", "Date"], [0.1 + 0.2, 200, datetime.date(2020, 4, 3)]]
    result = read(workbook({"BH1": rows, "BH2": rows, "Sheet3": [["id", "lon", "lat"], [7, 1, 2]]}))
    assert [site.name for site in result.sites] == ["BH1", "BH2", "7"]
    profile = result.sites[1].profiles[0]
    assert (layers(profile), profile.date) == ([(0, 0.3, 200)], datetime.date(2020, 4, 3))


def test_an_error_names_the_sheet_and_the_row_as_excel_shows_it():
    rows = [[], [], [None, "site", "vs30_mps"], [None, "A", "3l0"]]
    refused(workbook({"Vs": rows}), "a.xlsx, sheet 'Vs', row 4: '3l0'", "a.xlsx")


def test_one_sheet_can_be_chosen():
    book = workbook({"Layers": LAYERS, "Sites": SITES})
    assert [table.kinds for table in read(book, sheet="sites").tables] == [("sites",)]
    refused(book, "its sheets are", sheet="Logs")


@pytest.mark.parametrize("bottom", ["#REF!", "#N/A", "=B5*2"])
def test_a_broken_last_bottom_is_no_half_space(bottom):
    book = workbook({"Vs": [*LAYERS[:4], [None, 10, bottom, 400]]})
    refused(book, f"row 5: '{re.escape(bottom)}' in column 'bottom_m' is not a number")


OTHER_KINDS = {
    "xls": xls,
    "xlsb": xlsb,
    "xlsb formula": partial(xlsb, formulas=True),
    "ods": ods,
    "ods of Excel": partial(ods, program="Excel"),
    "ods of OpenOffice": partial(ods, program="OpenOffice"),
}


@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_an_error_cell_is_no_half_space_and_no_blank_site(kind):
    rows = [LAYERS[0], ["A", 0, "#DIV/0!", 200], ["B", 0, "#N/A", 300], ["C", 0, 5, 100]]
    rows += [["#REF!", 5, 9, 150], ["D", 0, None, 900]]
    with pytest.raises(FormatError, match="--skip-bad-sites") as caught:
        read(OTHER_KINDS[kind]([[None], *([None, *row] for row in rows)]))
    assert [(problem.source.row, problem.cause) for problem in caught.value.problems] == [
        (3, "'#DIV/0!' in column 'bottom_m' is not a number"),
        (4, "'#N/A' in column 'bottom_m' is not a number"),
        (6, "site '#REF!': the name is a spreadsheet's error; mend its formula"),
    ]


@pytest.mark.parametrize("write", [xls, xlsb, ods])
def test_a_failed_look_up_of_an_optional_value_is_a_warning(write):
    result = read(write([[*LAYERS[0], "vp_mps"], ["A", 0, None, 200, "#N/A"]]))
    assert layers(result.sites[0].profiles[0]) == [(0, math.inf, 200)]
    assert "row 2: a cell holds the error #N/A" in warned(result)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("site,bedrock_depth_m,bedrock_reached\nA,12,#N/A\n", {}),
        ("site,depth_m,vs_mps\nA,5,200\nA,#N/A,300\n", {"depth_means": "bottom"}),
    ],
)
def test_an_error_saved_as_text_does_not_take_the_meaning_of_a_blank(content, options):
    refused(content, "'#N/A' in column", **options)


def test_a_site_number_keeps_the_zeros_that_excel_shows():
    def pad(book):
        book["Sites"]["A2"].number_format = book["Layers"]["C3"].number_format = "000"

    sites = [SITES[0], [7, *SITES[1][1:]], SITES[2]]
    assert summary(read(workbook({"Layers": LAYERS, "Sites": sites}, pad))) == CLEAN_SITES


def test_a_stray_cell_in_the_far_corner_is_refused_and_does_not_end_the_process():
    def stray(book):
        book["Vs"]["XFD1048576"] = 1

    with pytest.raises(LimitError, match="stray cells"):
        read(workbook({"Vs": LAYERS}, stray))


def test_a_damaged_workbook_is_refused():
    refused(b"\xd0\xcf\x11\xe0" + bytes(600), "not a workbook that can be read")
    refused(workbook({"Vs": LAYERS})[:-40], "damaged")
