"""Small synthetic files of every format, and ways to compare what is read from them."""

import dataclasses
import io
import json
import math
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely

from geodb.formats import FormatError, ReadOptions, read_records

HEADER = "site,longitude,latitude,top_m,bottom_m,vs_mps\n"
CLEAN = HEADER + (
    "007,-111.5,40.25,0,4.5,200\n007,-111.5,40.25,4.5,32,1250\n"
    "NA,-111.75,40.5,0,10,100\nNA,-111.75,40.5,10,50,400\n"
)
CLEAN_SITES = {
    "007": (-111.5, 40.25, [(0, 4.5, 200), (4.5, 32, 1250)]),
    "NA": (-111.75, 40.5, [(0, 10, 100), (10, 50, 400)]),
}

USGS = (
    "File name:\tSYN001\nDate:\t3/4/2001\nUTM Grid Zone:\t10S\n"
    '"UTM-X, m:"\t500000\n"UTM-Y, m:"\t4200000\nDatum:\t1927 NAD\n"Elevation, m:"\t2\n'
    '"Water depth, m:"\t1.5\nCity:\tSynthetic\n'
    '"Surface horiz. offset (seismic source to CPT), m:"\t3\n\n'
    "Depth (m)\tTip Resistance (MN/m2)\tS-wave travel time (ms)\n"
    "2\t-32768\t\n4\t5.1\t25\n20\t6\t101.5\n30\t7\t150.75\n"
)
GEOPSY = (
    "# Layered model 7: value=0.9\n2\n5 400 150 1800\n0 900 300 2000\n"
    "# Layered model 8: value=0.4\n2\n10 400 100 1800\n0 900 400 2000\n"
)
KIKNET = """ No Thickness   Depth    Vp       Vs
        (m)      (m)    (m/s)    (m/s)
 1,   10.00,   10.00,   400.00,   100.00
 2,   10.00,   20.00,   900.00,   250.00
 3,   -----,   -----,  1800.00,   500.00
"""
KNET = """    N-Value  P,S-Velocity  Density   Soil Column
                (m/s)     (g/cm^3)
------------------------------------------------------
  1m     2    300   100    1.50     0.00m -  1.40m  Fl
  2m   999    300   100    1.55     1.40m -  3.50m  C
  3m          900   250    1.80     3.50m -  4.00m  R
  4m    50   9999  9999    2.00
"""
LAS = """~Version
VERS. 2.0 : synthetic
WRAP. NO :
~Well
NULL. -1.5 :
WELL. 007 : WELL
LATI. 45° 30' 0" N :
LONG. 63° 15' 0" W :
EKB .ft 110 :
EGL .ft 100 :
~Curve
DEPT.ft :
GR  .gAPI :
DT  .us/ft :
DTS .us/m :
~A
30 1 152.4 -1.5
20 1 304.8 2000
40 1 -1.5 -1.5
"""
AGS4 = """"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GREF","LOCA_GL"
"UNIT","","m","m","","m"
"TYPE","ID","2DP","2DP","PA","2DP"
"DATA","BH1","400000.00","300000.00","OSGB","Null"

"GROUP","GEOL"
"HEADING","LOCA_ID","GEOL_TOP","GEOL_BASE","GEOL_DESC"
"UNIT","","ft","ft",""
"DATA","BH1","0","10","Soft ""blue"" CLAY,
with peat"

"GROUP","ISPT"
"HEADING","LOCA_ID","ISPT_TOP","ISPT_MAIN","ISPT_NPEN","ISPT_NVAL","ISPT_REP"
"DATA","BH1","1.5","12","450","12","N=12 (1,2/3,3,3,3)"
"DATA","BH1","3.0","50","260","","50 (9,12/50 for 110mm)"

"GROUP","WSTD"
"HEADING","LOCA_ID","WSTG_DPTH","WSTD_NMIN","WSTD_POST"
"DATA","BH1","2.6","20","2.1"

"GROUP","LDEN"
"HEADING","LOCA_ID","SAMP_TOP","SPEC_DPTH","LDEN_BDEN"
"DATA","BH1","2","","1.85"

"GROUP","LLPL"
"HEADING","LOCA_ID","SAMP_TOP","SPEC_DPTH","LLPL_LL","LLPL_PL"
"DATA","BH1","2","2","45","NP"

"GROUP","ISTG"
"HEADING","LOCA_ID","ISTG_TESN","ISTG_TYPE","ISTG_SHOF"
"DATA","BH1","1","SCPT","1.2"
"DATA","BH1","2","DST","3"

"GROUP","ISTA"
"HEADING","LOCA_ID","ISTG_TESN","ISTA_TOP","ISTA_BASE","ISTA_WVTY","ISTA_WATT","ISTA_WATB","ISTA_WVL","ISTA_IVAL"
"DATA","BH1","1","1","2","S","9","15","170","N"
"DATA","BH1","1","1","2","P","","","600","N"
"DATA","BH1","1","2","3","S","","","9000","Y"
"DATA","BH1","2","2","4","S","18","25","",""
"DATA","BH1","2","4","6","S","25","33","",""
"""
AGS3 = """"**HOLE"
"*HOLE_ID","*HOLE_NATE",
"*HOLE_NATN"
"<UNITS>","m","m"
"BH1","400000","300000"

"**GEOL"
"*HOLE_ID","*GEOL_TOP","*GEOL_BASE","*GEOL_DESC"
"BH1","0","2.5","Dense"
"<CONT>","","","SAND"
"""


DEEPSOIL = """[FILE_VERSION]:[1]
[SHEAR_TYPE]:[VELOCITY]
[NUM_LAYERS]:[2]
[WATER_TABLE]:[2]
[LAYER]:[1]
\t[THICKNESS]:[10] [WEIGHT]:[17.5] [SHEAR]:[100] [SS_DAMP]:[0.02]
\t[MODEL]:[GQ] [STRENGTH]:[40]
[LAYER]:[2]
\t[THICKNESS]:[5] [WEIGHT]:[19] [SHEAR]:[250] [SS_DAMP]:[0.02]
[LAYER]:[TOP_OF_ROCK]
\t[OUTPUT]:[FALSE]
[HALFSPACE]:[ELASTIC] [UNIT_WEIGHT]:[22] [SHEAR]:[760] [DAMPING]:[0.01]
[UNITS]:[METRIC]
[LAYER_NAMES]:[2]
\t[LAYER_NAMES]:[1][Clay]
"""


def read(content, name="holes.csv", **options):
    data = content.encode() if isinstance(content, str) else content
    return read_records(data, name, ReadOptions(**options))


def refused(content, match, name="holes.csv", **options):
    with pytest.raises(FormatError, match=match) as caught:
        read(content, name, **options)
    return caught.value


def layers(profile):
    data = profile.data
    return list(zip(data.top_m.tolist(), data.bottom_m.tolist(), data.vs_mps.tolist(), strict=True))


def summary(result):
    return {site.name: (*site.position[:2], layers(site.profiles[0])) for site in result.sites}


def warned(result):
    return "\n".join(map(str, result.warnings))


def content_of(value):
    """A record as plain values, without the places in the file that it came from."""
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if f.name not in ("source", "rows")]
        return type(value).__name__, {name: content_of(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray):
        return [None if math.isnan(number) else number for number in value.tolist()]
    if hasattr(value, "row"):
        return value[:-1]
    return [content_of(item) for item in value] if isinstance(value, list | tuple) else value


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def geojson(*features, crs=None):
    document = {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
            for shape, properties in features
        ],
    }
    return json.dumps(document | ({"crs": {"properties": {"name": crs}}} if crs else {})).encode()


def written_by_gdal(name, shapes, columns, crs):
    """The files of a shapefile or GeoPackage, by name."""
    from pyogrio.raw import write

    with tempfile.TemporaryDirectory() as folder:
        write(
            Path(folder, name),
            shapely.to_wkb(shapes),
            [np.array(values) for values in columns.values()],
            list(columns),
            geometry_type=shapes[0].geom_type,
            crs=crs,
        )
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def raster(values, transform, crs="EPSG:4326", nodata=None, driver="GTiff", edit=None):
    import rasterio
    import rasterio.shutil

    values = np.array(values, ndmin=3)
    count, height, width = values.shape
    with tempfile.TemporaryDirectory() as folder:
        first, second = Path(folder, "first.tif"), Path(folder, "second.nc")
        with rasterio.open(
            first, "w", "GTiff", width, height, count, crs, rasterio.Affine(*transform),
            values.dtype, nodata,
        ) as dataset:  # fmt: skip
            dataset.write(values)
            if edit:
                edit(dataset)
        if driver == "GTiff":
            return first.read_bytes()
        rasterio.shutil.copy(first, second, driver=driver)
        return second.read_bytes()
