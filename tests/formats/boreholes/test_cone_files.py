"""Synthetic cone tests in every format, and the real ones where they are at hand."""

import datetime
import io
import logging
import math

import numpy as np
import pytest
from python_ags4 import AGS4

from geodb.formats import ConeTrace, FormatError, ReadOptions, read_files, read_records
from geodb.formats.boreholes.ags.writer import write_ags4
from geodb.formats.records import Position, ProfileRecord, SiteRecord
from geodb.formats.tables.csv_writer import write_csv
from geodb.formats.tables.workbook_writer import write_workbook
from geodb.site_values import site_average, site_tests
from mapping.site import Rules
from tests.formats.samples import USGS, content_of

GEF = """#GEFID= 1, 1, 0
#TESTID= SYN-1
#STARTDATE= 2020, 3, 4
#COLUMNINFO= 1, MPa, friction, 3
#COLUMNINFO= 2, m, length, 1
#COLUMNINFO= 3, MPa (megaPascal), tip, 2
#COLUMNINFO= 4, degrees, tilt, 8
#COLUMNVOID= 1, 9.999
#COLUMNSEPARATOR= ;
#RECORDSEPARATOR= !
#XYID= 31000, 155000, 463000, 0.5, 0.5
#ZID= 31000, 1.25
#MEASUREMENTVAR= 3, 0.75, -, area ratio
#MEASUREMENTVAR= 13, 1.0, m, pre-drilled
#MEASUREMENTVAR= 14, -0.5, m, groundwater level
#EOH=
0.001;0.5;0.01;0;!
0.020;1.0;2.0;0;!
9.999;2.0;3.0;60;!
0.040;3.0;4.0;60;!
"""
BRO = """<?xml version="1.0"?>
<response xmlns="http://www.broservices.nl/xsd/cptcommon/1.1"><CPT_O><broId>SYN-1</broId>
<deliveredLocation><location srsName="urn:ogc:def:crs:EPSG::28992"><pos>155000 463000</pos>
</location></deliveredLocation>
<deliveredVerticalPosition><offset>1.25</offset><verticalDatum>NAP</verticalDatum>
</deliveredVerticalPosition><groundwaterLevel>1.75</groundwaterLevel>
<conePenetrometerSurvey><predrilledDepth>1.0</predrilledDepth>
<coneSurfaceQuotient>0.75</coneSurfaceQuotient><conePenetrationTest>
<phenomenonTime><timePosition>2020-03-04T08:00:00+01:00</timePosition></phenomenonTime>
<cptResult><values>0.5,0.5,0.01,-999999,0.001;1,1,2,-999999,0.02;3,2,4,-999999,0.04;
2,-999999,3,-999999,-999999;</values></cptResult></conePenetrationTest>
<parameters><penetrationLength>ja</penetrationLength><depth>ja</depth>
<coneResistance>ja</coneResistance><temperature>nee</temperature><localFriction>ja</localFriction>
</parameters></conePenetrometerSurvey></CPT_O></response>"""
AGS = """"GROUP","SCPG"
"HEADING","LOCA_ID","SCPG_TESN","SCPG_WAT","SCPG_CAR"
"UNIT","","","m",""
"DATA","B1","1","2.50","0.75"
"DATA","B1","2","2.50","0.50"
"DATA","B1","R","",""

"GROUP","SCPT"
"HEADING","LOCA_ID","SCPG_TESN","SCPT_DPTH","SCPT_RES","SCPT_FRES"
"UNIT","","","m","MN/m2","kN/m2"
"DATA","B1","1","1.0","1","10"
"DATA","B1","1","4.0","2","20"
"DATA","B1","2","3.9","0.1","1"
"DATA","B1","2","5.0","3","30"
"DATA","B1","R","1.5","7","70"
"DATA","B1","R","4.5","8","80"
"""


def read(text, name="c.csv", **options):
    data = text if isinstance(text, bytes) else text.encode()
    return read_records(data, name, ReadOptions(**options))


def cells(profile, *names):
    return [[None if v != v else v for v in getattr(profile.data, n).tolist()] for n in names]


def only(result):
    ((profile,),) = (site.profiles for site in result.sites)
    return profile


@pytest.mark.parametrize(
    ("text", "name"),
    [(GEF, "a.gef"), (GEF.replace(";", " ").replace("!", ""), "a.gef"), (BRO, "a.xml")],
)
def test_dutch_files_give_vertical_depths_below_the_predrilled_hole(text, name):
    result = read(text, name)
    site, cone = result.sites[0], only(result)
    # Each metre at 60 degrees goes down half a metre.
    assert cells(cone, "depth_m", "qc_kpa", "fs_kpa", "area_ratio") == [
        [1, 1.5, 2],
        [2000, 3000, 4000],
        [20, None, 40],
        [0.75] * 3,
    ]
    # The grid's origin is the tower at Amersfoort.
    assert site.position[:2] == pytest.approx((5.38720, 52.15517), abs=2e-5)
    assert (site.name, site.elevation_m, site.vertical_datum) == ("SYN-1", 1.25, "NAP")
    assert (site.water_depth_m, cone.date) == (1.75, datetime.date(2020, 3, 4))
    assert "pre-drilled depth, 1 m" in str(result.warnings[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GEF.replace("3.0;4.0;60", "3.0;4"), "row 20: has 3 values, but the heading describes 4"),
        (GEF.replace("3.0;4.0", "3.0;x"), "row 20: 'x' in column 'tip'"),
        (GEF.replace("#EOH=", ""), "without the line #EOH="),
        (GEF.replace("31000, 155", "0, 155"), "row 11: the coordinate system 0 is not known"),
        (GEF.replace("MPa, fr", "kN, fr"), "column 'friction' has the unknown unit 'kN'"),
        (GEF.replace("0.75", "75"), "75 in column 'area_ratio' is outside"),
        (GEF.replace("#TESTID", "#REPORTCODE= GEF-BORE-Report\n#TESTID"), "not a cone test"),
        (BRO[:-30], "is not whole XML"),
        (BRO.replace("1,1,2,", "1,1,"), "reading 2 has 4 values for 5 parameters"),
        ("depth (m),qc,fs (kPa)\n1,2,20\n2,3,30\n", "column 'qc' names no unit; give --columns"),
        ("depth (m),qc (MPa),fs (MPa)\n1,20,x\n2,3,1\n", "row 2: 'x' in column 'fs"),
        ("depth (m),qc (MPa),fs (kPa)\n1,20,0.1\n2,30,0.2\n", "which no soil gives; check their"),
        ("depth (m),qc (kPa),fs (kPa)\n1,20,0.1\n9,30,0.2\n", "never exceeds 30 kPa"),
        ("depth (m),qc (MPa)\n1,2\n2,3\n1,4\n2,5\n", "depth 1 m has another reading on row 2"),
        ("depth (m),qc (MPa)\n1,2\n1,3\n2,4\n2,5\n", "name separate tests in a profile column"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(FormatError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Depth (m),qc (MPa),fs (kPa),u2 (kPa)\n3.048,9.576,95.76,98.07\n",
        "z [m];Cone resistance [MN/m²];fs [MPa];u2 [bar]\n3,048;9,576;0,09576;0,9807\n",
        "Depth (ft),Tip Resistance (tsf),fs (tsf),Pore pressure (psi)\n10,100,1,14.223\n",
        "Depth\tqc\tfs\tu\nm\tkg/cm2\tkPa\tm\n3.048\t97.65\t95.76\t10\n",
        "depth_m,qc_MPa,fs_MPa,u2_MPa,Qt\n3.048,9.576,0.09576,0.09807,170\n",
        "Penetration length (m),qc (kPa),fs (kPa),u2 (kPa)\n3.048,9576,95.76,98.07\n",
    ],
)
def test_a_table_reads_alike_in_any_units(text):
    cone = only(read(text))
    found = cells(cone, "depth_m", "qc_kpa", "fs_kpa", "u2_kpa")
    assert np.ravel(found) == pytest.approx([3.048, 9576, 95.76, 98.07], rel=1e-4)
    assert (cone.name, cone.data.qt_kpa) == ("cone", None)


def test_qc_and_fs_beside_other_data_are_not_a_cone_test():
    result = read("site,top_m,bottom_m,vs_mps,QC,FS\nA,0,30,200,passed,high\n")
    assert only(result).kind == "layers"
    assert result.sites[0].attributes == {"QC": "passed", "FS": "high"}


def test_the_area_ratio_may_stand_in_a_title_or_in_the_table_of_sites():
    readings = "site,depth_m,qc (MPa),u2 (kPa)\nA,1,2,50\nA,2,3,-1\n"
    titled = read("Net area ratio: 0.7\nWater depth (m): 3\n" + readings)
    assert cells(only(titled), "area_ratio") == [[0.7, 0.7]]
    assert titled.sites[0].water_depth_m == 3
    sites = b"site,longitude,latitude,Area ratio\nA,5,52,0.6\n"
    listed = read_files([("readings.csv", readings.encode()), ("sites.csv", sites)])
    assert cells(only(listed), "area_ratio") == [[0.6, 0.6]]


def test_a_pause_at_a_rod_change_keeps_its_first_reading():
    result = read("depth_m,qc (MPa)\n1,1\n2,2\n2,0.1\n3,3\n4,4\n")
    assert cells(only(result), "qc_kpa") == [[1000, 2000, 3000, 4000]]
    assert "row 4" in str(result.warnings[0])


def seismic_cone(extra_header="", extra=""):
    rows = (f"{z / 2},5,50,{z * 2.5 if z % 4 == 0 else ''},0{extra}\n" for z in range(1, 61))
    return f"depth_m,qc (MPa),fs (kPa),time (ms),offset_m{extra_header}\n" + "".join(rows)


def test_a_seismic_cone_keeps_picks_and_trace_and_the_measured_value_counts():
    (site,) = read(seismic_cone(",profile,date,sigma_ln", ",S1,2020-03-04,0.05")).sites
    assert [(p.name, p.kind, p.date.year, p.sigma_ln) for p in site.profiles] == [
        ("S1", "picks", 2020, 0.05),
        ("S1 cone", "cone", 2020, None),
    ]
    average = site_average(site_tests(site, Rules(), None))
    assert average.estimate[:3] == (pytest.approx(200), 0.05, "measured")
    assert "set aside: cone test 'S1 cone'" in average.source


def test_a_reported_vs30_counts_before_the_estimate_from_a_cone():
    (site,) = read(seismic_cone(",vs30_mps", ",180"), columns={"time (ms)": "ignore"}).sites
    estimate = site_average(site_tests(site, Rules(), None)).estimate
    assert (estimate.value, estimate.basis) == (180, "reported")


def test_a_mistyped_void_in_a_usgs_file_does_not_cost_the_sounding():
    result = read(USGS.replace("\t6\t", "\t-3768\t"))
    picks, cone = result.sites[0].profiles
    assert cells(cone, "depth_m", "qc_kpa") == [[4, 30], [5100, 7000]]
    assert (len(picks.data.depth_m), cone.date, cone.method) == (3, picks.date, "CPT")
    assert "row 15: read as no value: -3768" in str(result.warnings[0])


@pytest.mark.parametrize("is_newer", [False, True])
def test_ags_pushes_down_a_hole_are_one_test_and_a_repeat_is_another(is_newer):
    text = AGS
    for older, newer in (("SCPG", "CPTG"), ("SCPT", "CPTT"), ("_RES", "_QC"), ("_FRES", "_FS")):
        text = text.replace(older, newer) if is_newer else text
    (site,) = read(text, "a.ags").sites
    joined, repeat = site.profiles
    assert cells(joined, "depth_m", "qc_kpa", "fs_kpa", "area_ratio") == [
        [1, 4, 5],
        [1000, 2000, 3000],
        [10, 20, 30],
        [0.75, 0.75, 0.5],
    ]
    assert (repeat.name, repeat.data.area_ratio, site.water_depth_m) == ("cone R", None, 2.5)


def awkward_site():
    random = np.random.default_rng(4)
    depth = np.cumsum(random.uniform(0.01, 0.1, 30))
    qc, fs, u2 = random.uniform((900, 10, -80), (9000, 90, 80), (30, 3)).T.round(5)
    qc[3], fs[4], u2[5], u2[6] = np.nan, np.nan, -1, -999
    trace = ConeTrace(depth, qc, fs, u2, None, np.repeat([0.8, np.nan, 0.58], 10))
    about = {"date": datetime.date(2020, 3, 4), "sigma_ln": 0.2, "reference": "=a_x000A_\nb"}
    profiles = [
        ProfileRecord("+1", trace, 210.0, "CPTu", review_status="draft", preferred=True, **about),
        ProfileRecord("only qt", ConeTrace(depth, qt_kpa=np.arange(500.0, 530))),
    ]
    place = Position(5.123456789012345, 52.0, 5.123456789012345, 52.0)
    return SiteRecord("007", place, water_depth_m=1.2, profiles=profiles)


WRITERS = {"csv": lambda s: "".join(write_csv(s)), "ags": write_ags4, "xlsx": write_workbook}


@pytest.mark.parametrize("form", WRITERS)
def test_an_export_reads_back_without_loss(form):
    site = awkward_site()
    result = read(WRITERS[form]([site]), f"a.{form}")
    assert content_of(result.sites) == content_of([site])
    assert not result.warnings


def test_a_full_sheet_is_followed_by_another(monkeypatch):
    monkeypatch.setattr("geodb.formats.tables.workbook_writer.SHEET_ROWS", 100)
    sites = [awkward_site(), awkward_site()]
    sites[1].name = "008"
    result = read(write_workbook(sites), "a.xlsx")
    assert (len(result.tables), content_of(result.sites)) == (2, content_of(sites))


def test_cone_readings_have_a_limit_of_their_own(monkeypatch):
    monkeypatch.setattr("geodb.formats.io.limits.MAX_ROWS", 3)
    monkeypatch.setattr("geodb.formats.io.limits.MAX_CONE_READINGS", 5)
    text = "depth_m,qc (MPa)\n1,1\n2,2\n3,3\n4,4\n"
    assert len(only(read(text)).data.depth_m) == 4
    with pytest.raises(FormatError, match="more than 5 cone readings"):
        read_files([("a.csv", text.encode()), ("b.csv", text.encode())])


def test_the_ags_export_passes_the_official_checker():
    logging.getLogger("python_ags4").setLevel(logging.CRITICAL)
    found = AGS4.check_file(io.StringIO(write_ags4([awkward_site()]).decode(), newline=""))
    assert {rule: faults for rule, faults in found.items() if "Rule" in rule} == {}


def test_the_real_files(shared):
    def real(path, **options):
        return read((shared / "data" / path).read_bytes(), path, **options)

    # The last line of each file, or for BRO the count that pygef gives.
    assert [c[-1] for c in cells(only(real("gef-cpt/cpt.gef")), "depth_m", "qt_kpa")] == [
        20.004,
        14808,
    ]
    tilted = only(real("gef-cpt/cpt2.gef")).data
    assert (tilted.depth_m[0], tilted.qc_kpa[-1]) == (pytest.approx(2, abs=1e-3), 12613.2)
    assert len(only(real("gef-cpt/CPT000000155283.xml")).data.depth_m) == 305
    offshore = only(real("ags/ags4_N6016_BH_WFS1-2A.ags", crs="EPSG:25831"))
    assert [c[0] for c in cells(offshore, "depth_m", "qc_kpa", "area_ratio")] == [10, 2955, 0.75]
    (site,) = real("usgs-scpt-alameda/ALC017.txt").sites
    picks, cone = (test.model.vs30() for test in site_tests(site, Rules(), None))
    assert picks.value == pytest.approx(138, abs=1)
    assert abs(math.log(cone.value / picks.value)) < cone.sigma_ln


def sounding(header, row, title=""):
    """A synthetic table with a reading each metre from 1 to 12 m."""
    return title + header + "\n" + "".join(f"{row(z)}\n" for z in range(1, 13))


def in_water_to_3_m(z):
    return f"A,{z},0.05,0.5" if z < 3 else f"A,{z},2,40"


READINGS = "site,depth (m),qc (MPa),fs (kPa)"


@pytest.mark.parametrize(
    "files",
    [
        [sounding(READINGS + ",Predrill depth (m)", lambda z: in_water_to_3_m(z) + ",3")],
        [sounding(READINGS + ",prebored (ft)", lambda z: in_water_to_3_m(z) + ",9" * (z == 1))],
        [sounding(READINGS, in_water_to_3_m, "Pre-drilled depth (m): 3\n")],
        [sounding(READINGS, in_water_to_3_m), "site,longitude,latitude,Pre-drill (ft)\nA,5,52,9\n"],
        [sounding(READINGS, in_water_to_3_m), "site,longitude,latitude,Pre-drill\nA,5,52,3 m\n"],
    ],
)
def test_a_table_leaves_out_the_readings_in_the_predrilled_hole(files):
    result = read_files([(f"{n}.csv", text.encode()) for n, text in enumerate(files)])
    assert cells(only(result), "depth_m", "qc_kpa") == [list(range(3, 13)), [2000] * 10]
    assert "above the pre-drilled depth" in str(result.warnings[-1])


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        ("Pre-drill\nA,5,52,3", "'Pre-drill' is '3', but names no unit"),
        ("Pre-drill (m)\nA,5,52,300", "all readings lie above the pre-drilled depth, 300 m"),
        ("Area ratio\nA,5,52,80", "'80', not a number from 0.2 to 1"),
    ],
)
def test_what_the_table_of_sites_says_of_a_cone_test_is_used_or_refused(sites, cause):
    files = {"a.csv": sounding(READINGS, in_water_to_3_m), "b.csv": f"site,lon,lat,{sites}\n"}
    with pytest.raises(FormatError, match=cause):
        read_files([(name, text.encode()) for name, text in files.items()])


@pytest.mark.parametrize(
    ("unit", "usual", "code", "rows", "is_void"),
    [
        ("kPa", 300, 9999, [2], True),
        ("MPa", 0.3, 9.999, [2, 9], True),
        ("psi", 40, 999, range(1, 13), True),
        ("kPa", 900, 999.9, [4, 5, 6], True),
        ("kPa", 900, 999.9, [4, 6, 7], False),
        ("kPa", 98, 99.9, [4, 5, 6], False),
    ],
)
def test_nines_are_no_value_where_no_ground_would_give_them(unit, usual, code, rows, is_void):
    header = f"depth (m),qc (MPa),u2 ({unit})"
    result = read(sounding(header, lambda z: f"{z},2,{code if z in rows else usual}"))
    u2_kpa = only(result).data.u2_kpa
    blank = range(1, 13) if u2_kpa is None else np.flatnonzero(np.isnan(u2_kpa)) + 1
    assert list(blank) == list(rows) * is_void
    said = [
        f"{code} in column 'u2 ({unit})' was read as no value" in str(w) for w in result.warnings
    ]
    assert said == [True] * is_void


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("qc (MPa),u2 (MPa)", "2,30", "'u2 .MPa.' is typically 1,500% of"),
        ("qc (MPa),qt (kPa)", "2,2.1", "'qt .kPa.' is typically 0.105% of"),
        ("qc (MPa),qt (MPa)", "2,21", "'qt .MPa.' is typically 1,050% of"),
    ],
)
def test_channels_that_contradict_the_tip_are_refused(header, row, cause):
    with pytest.raises(FormatError, match=cause):
        read(sounding(f"depth (m),{header}", lambda z: f"{z},{row}"))


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("qc (MPa),fs (MPa)", "150,3", "harder than the densest sand"),
        ("qc (MPa),u2 (kPa)", "2,0.3", "never reaches 3 kPa"),
        ("qc (MPa),GWL (m)", "2,3", '--columns "GWL (m)=water_depth_m"'),
    ],
)
def test_a_doubtful_column_is_read_with_a_warning(header, row, cause):
    (warning,) = read(sounding(f"depth (m),{header}", lambda z: f"{z},{row}")).warnings
    assert cause in str(warning)


@pytest.mark.parametrize(
    ("text", "depths_m"),
    [
        ("Depth (m),qc (MPa),Rf (%)\n1,2,2\n3,4,1\n", [1, 3]),
        ("Depth (m),qc (MPa),fs (kPa),Rf (%),Inclination\n1,2,40,9,60\n3,4,40,9,60\n", [1, 3]),
        ("Depth (m),Corrected depth (m),qc (MPa),fs (kPa)\n1,1,2,40\n3,2,4,40\n", [1, 2]),
        ("Penetration length (m),qc (MPa),fs (kPa),Inclination (°)\n1,2,40,60\n3,4,40,60", [1, 2]),
    ],
)
def test_a_tables_friction_ratio_tilt_and_corrected_depth_are_used(text, depths_m):
    assert cells(only(read(text)), "depth_m", "fs_kpa") == [depths_m, [40, 40]]


def test_repeated_cone_tests_are_no_surer_than_their_correlation():
    def estimate(count):
        def row(z):
            return "\n".join(f"c{n},{z},2,40" for n in range(count))

        (site,) = read(sounding("profile,depth (m),qc (MPa),fs (kPa)", row)).sites
        return site_average(site_tests(site, Rules(), None), 10).estimate

    assert estimate(4)[:2] == pytest.approx((estimate(1).value, 0.25))


def test_a_table_of_sites_alone_says_that_its_predrilled_depth_is_not_used():
    (warning,) = read("site,longitude,latitude,Pre-drill (m)\nA,5,52,3\nB,5,53,2\n").warnings
    assert "'Pre-drill (m)' counts only for cone readings in the same import" in str(warning)


def test_a_fault_on_every_row_does_not_hide_another():
    rows = "".join(f"{z},2,{70 + z / 100}\n" for z in range(1, 100))
    with pytest.raises(FormatError) as refused:
        read(f"depth (m),qc (MPa),area ratio\n{rows}100,x,0.8\n")
    *alike, other, more = str(refused.value).splitlines()
    assert (len(alike), more) == (10, "... and 89 more problems")
    assert "row 101: 'x' in column 'qc (MPa)'" in other


def with_water(header, values):
    sites = f"site,lon,lat,ground level (m),{header}\nB,5,52,1,1\nA,5,52,{values}\n"
    readings = sounding(READINGS, lambda z: f"A,{z},2,40")
    return read_files([("a.csv", readings.encode()), ("sites.csv", sites.encode())])


@pytest.mark.parametrize("values", [",35", "-6.4,6"])
def test_the_depth_of_the_sea_is_not_taken_for_a_water_table(values):
    with pytest.raises(FormatError, match=r"sites\.csv, row 3: .* may be the depth of open water"):
        with_water("Water depth (m)", values)


@pytest.mark.parametrize(
    ("header", "values", "depth"),
    [
        ("Water table (m)", "-35,35", 35),
        ("water_depth_m", ",35", 35),
        ("Water depth (m)", "-4,0.8", 0.8),
        ("Water depth (m)", "12,6", 6),
    ],
)
def test_a_water_table_that_leaves_no_doubt_is_read(header, values, depth):
    assert {s.name: s.water_depth_m for s in with_water(header, values).sites}["A"] == depth


def test_the_ground_under_the_sea_is_saturated_in_an_ags_file():
    places = '"GROUP","LOCA"\n"HEADING","LOCA_ID","LOCA_WDEP"\n"UNIT","","m"\n"DATA","B1","31"\n\n'
    result = read(places + AGS.replace("2.50", "31.00"), "a.ags")
    assert result.sites[0].water_depth_m == 0
    assert any("depth of open water" in str(warning) for warning in result.warnings)


def test_a_deep_water_table_in_a_usgs_sounding_is_read():
    text = content_of(USGS).replace("1.5\nCity", "15\nCity")
    assert read(text, "a.txt").sites[0].water_depth_m == 15
