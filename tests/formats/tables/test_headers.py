"""Headers as they are published, and the mappings that name the others."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from geodb.formats import FormatError
from geodb.formats.options import parse_column_mapping
from geodb.formats.tables import column_meanings
from geodb.formats.tables.header_names import understand
from geodb.formats.tables.units import find_unit
from geodb.site_values import profile_vs30
from tests.formats.samples import layers, read, refused, warned

METRIC = [(0, 10, 100), (10, 30, 400)]


def only_layers(content, **options):
    (site,) = read(content, **options).sites
    return layers(site.profiles[0])


@pytest.mark.parametrize(
    ("header", "field", "unit"),
    [
        ("Vs30_median", "vs30_mps", None),
        ("vs30_m_sec", "vs30_mps", "m/s"),
        ("Preferred Vs30 (ft/s)", "vs30_mps", "ft/s"),
        ("Vs30 (km/s) selected for analysis", "vs30_mps", "km/s"),
        ("Vs30_Selected_for_Analysis_m_s", "vs30_mps", "m/s"),
        ("vs30_fps_measured", "vs30_mps", "ft/s"),
        ("vs30_mps_mean", "vs30_mps", "m/s"),
        ("Vs30 (measured)", "vs30_mps", None),
        ("Vs (measured, ft/s)", "vs_mps", "ft/s"),
        ("Shear wave velocity, Vs (m/s)", "vs_mps", "m/s"),
        ("Vs in ft/s", "vs_mps", "ft/s"),
        ("Measured N", "spt_n", None),
        ("SPT N (blows/ft)", "spt_n", None),
        ("rho (kg/m3)", "density_kgm3", "kg/m3"),
        ("Total unit weight γ (kN/m³)", "density_kgm3", "kN/m3"),
        ("Unit Weight (KN/m^3)", "density_kgm3", "kN/m3"),
        ("Depth (top) (ft)", "top_m", "ft"),
        ("StationLatitude", "latitude", None),
        ("剪切波速Vs（km/s）", "vs_mps", "km/s"),
        ("深度/m", "depth_m", "m"),
        ("KALINLIK (m)", "thickness_m", "m"),
        ("Espesor H (pies)", "thickness_m", "ft"),
    ],
)
def test_qualified_headers(header, field, unit):
    found = understand(header)
    stated = find_unit(found.field.quantity, found.unit)
    assert (found.field.name, stated and stated.symbol) == (field, unit)


@pytest.mark.parametrize(
    "header",
    [
        *("Vs30_std", "Vs30 (m/s) (std)", "ln Vs30", "Vs30_min", "vs30_m_sec_WA", "Q_Vs30"),
        *("Average Vs", "Vs10", "Vs/Vp", "T_median", "N60", "ev_latitude", "Hypocenter Depth (km)"),
        *("Dry unit weight", "Top level (m)", "Longitud (m)", "Notes" + " (a)" * 28),
    ],
)
def test_a_header_that_names_something_else_is_left_alone(header):
    assert understand(header) is None


def test_a_plain_header_outranks_a_qualified_one():
    (site,) = read("site,Vs30_mean,Vs30\nA,200,300").sites
    assert site.profiles[0].reported_vs30_mps == 300
    refused("site,Vs30_mean,Vs30_median\nA,200,300", "could each be vs30_mps")


@pytest.mark.parametrize(
    "header",
    [
        "Sondeo;Longitud;Latitud;Desde (m);Hasta (m);Velocidad de onda de corte (m/s)",
        "Sondage;Longitude;Latitude;De (m);À (m);Vitesse des ondes S (m/s)",
        "Bohrung;Längengrad;Breitengrad;von [m];bis [m];Scherwellengeschwindigkeit [m/s]",
        "Sondaggio;Longitudine;Latitudine;Da (m);A (m);Velocità onde di taglio (m/s)",
        "Furo;Longitude;Latitude;Topo (m);Base (m);Velocidade da onda S (m/s)",
        "Sondaj No;Boylam;Enlem;Üst derinlik (m);Alt derinlik (m);Kayma dalgası hızı (m/sn)",
        "Titik;Bujur;Lintang;Dari (m);Sampai (m);Kecepatan gelombang geser (m/detik)",
        "孔号;经度;纬度;层顶深度(m);层底深度(m);剪切波速(m/s)",
        "孔名;経度;緯度;上端深度（m）;下端深度（m）;S波速度（m/s）",
    ],
)
def test_headers_in_other_languages(header):
    (site,) = read(header + "\nS1;12,5;41,5;0;10;100\nS1;12,5;41,5;10;30;400\n").sites
    assert (site.name, site.position[:2], layers(site.profiles[0])) == ("S1", (12.5, 41.5), METRIC)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("孔号,经度,纬度,层厚(m),剪切波速(m/s)", "gb18030"),
        ("孔名,経度,緯度,層厚(m),S波速度(m/s)", "cp932"),
        ("Sondaj No,Boylam,Enlem,Kalınlık (m),Kayma dalgası hızı (m/s)", "cp1254"),
        ("Sondage,Longitude (°),Latitude (°),Épaisseur (m),Vs (m/s)", "cp1252"),
    ],
)
def test_headers_as_windows_saves_them_in_their_own_country(header, encoding):
    assert only_layers(f"{header}\nS1,12.5,41.5,30,200\n".encode(encoding)) == [(0, 30, 200)]


def test_a_header_in_a_wrongly_guessed_encoding_is_explained():
    refused("Bohrung;Mächtigkeit [m];vs [m/s]\nS1;30;200\n".encode("cp850"), "give --encoding")


def test_no_translation_has_two_meanings():
    lines = Path(column_meanings.__file__).with_name("aliases.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        for header in row["headers"].split("|"):
            found = understand(header)
            assert (found.field.name if found else "label") == row["meaning"], header


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("H1 (ft),Speed (ft/s),W (pcf)", "1=thickness_m,2=vs_mps,3=density_kgm3"),
        ("H1_ft,SpeedFps,W [lb/ft3]", "1=thickness,2=vs,3=density"),
        ("H1 in feet,Speed_ft_s_avg,W pcf", "1=thickness_m,2=vs_mps,3=density_kgm3"),
        ("H1,Speed,W\nft,ft/s,pcf", "H1=thickness_m,Speed=vs_mps,W=density_kgm3"),
        ('"H1, ft","Speed, ft/s",pcf_W (pcf)', "H1, ft=thickness_m,Speed, ft/s=vs (ft/s),3=rho"),
        ("H1, ft,Speed, ft/s,W, pcf", "H1, ft=thickness_m,Speed, ft/s=vs_mps,3=density_kgm3"),
        ("All in feet and ft/s\nH1,Speed,W (pcf)", "1=thickness_m,2=vs_mps,3=density_kgm3"),
    ],
)
def test_a_mapped_column_keeps_the_unit_that_the_file_states(header, columns):
    profile = read(header + "\n100,1000,125\n", columns=columns).sites[0].profiles[0]
    assert layers(profile) == [(0, 30.48, 304.8)]
    assert profile.data.density_kgm3[0] == pytest.approx(2002.3, abs=0.1)


def test_the_unit_in_a_meaning_serves_where_nothing_else_names_one():
    table, columns = "a1,b1\n100,1000\n", "1=thickness_m,2=vs_mps"
    assert only_layers(table, columns=columns) == [(0, 100, 1000)]
    assert only_layers(table, columns=columns, velocity_unit="ft/s") == [(0, 100, 304.8)]
    assert only_layers(table.replace("1000", "1000 ft/s"), columns=columns) == [(0, 100, 304.8)]


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("thickness_m,Speed (ft/s)\n30,900", "2=vs (m/s)", "ft/s by its header, but in m/s by --"),
        ("thickness_m,Speed (mph)\n30,900", "2=vs_mps", "unknown unit 'mph'"),
        ("Level (m AOD),vs_mps\n30,900", "1=top_m", "levels above a datum"),
        ("Top (m) (AOD),vs_mps\n30,900", "", "levels above a datum"),
        ("thickness_m,Vs (m/s)\nm,ft/s\n30,900", "", "m/s by its header, but in ft/s by the row"),
        ("site,Vs30 (m/s)\nA,0.31", "", "slower than any ground.*km/s"),
        ("site,Vs30 (m/s)\nA,12000", "", "faster than any rock"),
        ("site,Vs30 (m/s),Units\nA,900,ft/s", "", "in ft/s by column 'Units'"),
        ("thickness_m,Speed (x100 m/s)\n30,20", "2=vs_mps", "unknown unit 'x100 m/s'"),
        ("site,Vs30 (km/s)\nA,310", "", "outside 0 to 20 km/s"),
        ("thickness_m,vs_mps\n5,200\n25,1.2", "", "row 3.*km/s"),
        ("thickness_m,vs_mps,vp_mps\n30,200,1.5", "", "'vp_mps' is slower"),
        ("thickness_m,vs_mps,vp_mps\n30,1500,200", "", "Vp is below Vs"),
        ("depth_m,time_ms,offset_m\n10,50000,0", "", "slower than any ground"),
    ],
)
def test_units_that_contradict_the_file_or_the_ground_are_refused(content, columns, cause):
    refused(content, cause, columns=columns)


def test_commas_in_a_mapping():
    assert parse_column_mapping("Speed, m/s=vs,Z (m, NAVD88)=elevation (m, NAVD88),3=ignore") == {
        "Speed, m/s": "vs",
        "Z (m, NAVD88)": "elevation (m, NAVD88)",
        "3": "ignore",
    }
    with pytest.raises(ValueError, match="'Speed' is not of the form"):
        parse_column_mapping("1=site,Speed")


@pytest.mark.parametrize(
    "header",
    [
        "site,Elevation (m, NAVD88),Vs30 (m/s),Z1 (m)",
        "site,Elevation [m, a, b],Vs30 (m/s),Z1 (m),,",
        "site,Z2 (km, inferred),Vs30 (m/s, measured),Z1 (m)",
        "site,Class {A,B,C,D,E},Vs30 (m/s),Z1 (m),,,,",
        "site,Elevation, m,Vs30, m/s,Z1",
        "site,Elevation,Vs30,Z1\n,(m, NAVD88),(m/s),(m)",
    ],
)
def test_a_comma_inside_a_header_shifts_no_column(header):
    (site,) = read(header + "\nA,90,312,540\n").sites
    assert site.profiles[0].reported_vs30_mps == 312


def test_a_header_that_may_be_shifted_is_refused():
    refused("site,Elevation, NAVD88,Vs30 (m/s),Z1\nA,90,312,540\n", "if 'NAVD88' is part of")
    refused("site,At (lat, lon),Vs30 (m/s)\nA,40, -111,312\n", "several columns in brackets")


@pytest.mark.parametrize(
    "content",
    [
        "site,lon,lat,top_m,bottom_m,Speed\nA,1,2,0,10,100\nA,1,2,10,30,400",
        'site,top_m,bottom_m,Qs,"Fart, km/s"\nA,0,10,60,0.1\nA,10,30,80,0.4',
        "Boring,Van,Tot,Snelheid\nA,0,10,100\nA,10,30,400",
        "Otwor;Dl;Szer;Strop;Spag;V1;V2\nA;121,5;14,5;0;10;900;100\nA;121,5;14,5;10;30;1500;400",
        "site,Dikte (m),vs_mps\nA,10,100\nA,20,400",
        "site,Diepte (m),vs_mps\nA,10,100\nA,30,400",
        "Lagtykkelse (cm),Hastighet (m/s)\n1000,100\n2000,400",
        "0 10 100\n10 30 400",
        "Boring,Lengde,Bredde,Fra,Til,Fart (km/s)\nA,10.5,59.5,0,30,0.2",
        "Kod,lon,lat,thickness_m,vs_mps\nA,1,2,10,100\nA,1,2,20,400\nB,3,4,30,200",
        "site,lon,Breddegrad,vs30_mps\nA,10.5,59.5,200",
        "site,lon,lat,Vs30_model_A\nA,1,2,200",
        "Punkt$,V$30 (m/s)\nA,200",
        "site,Vs30 (m/s)\nA,0.2",
    ],
)
def test_the_mapping_in_a_message_works_if_pasted(content):
    try:
        message = warned(read(content))
    except FormatError as error:
        message = str(error)
    _, mapping = shlex.split(re.search(r'--columns "[^"$]*"', message)[0])
    site = read(content, columns=mapping).sites[0]
    # 10 m at 100 m/s and 20 m at 400 m/s take 0.15 s.
    assert profile_vs30(site.profiles[0]).value == pytest.approx(200)


def test_the_message_names_what_was_understood():
    table = "Hole,From (m),To (m),Speed\nA,0,9,200"
    refused(table, r"Understood: 'Hole' as site, 'From \(m\)' as top_m.*Not understood: 'Speed'")
