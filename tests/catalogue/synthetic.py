"""Small synthetic files whose right answers can be worked out on paper."""

from django.db import connection

from geodb.catalogue.derived.observations import observations
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.imports import import_file
from geodb.catalogue.models import Dataset, Profile, Site, SiteValues

LAYERS = "site,longitude,latitude,top_m,bottom_m,vs_mps\n"
# A: 10/100 + 20/400 = 0.15 s, so Vs30 = 200. B: 300 throughout.
TWO_SITES = LAYERS + "A,10.0,45.0,0,10,100\nA,10.0,45.0,10,40,400\nB,10.1,45.1,0,30,300\n"
# A: 10/200 + 20/400 = 0.10 s, so Vs30 = 300. C is new.
CORRECTED = TWO_SITES.replace("0,10,100", "0,10,200") + "C,10.2,45.0,0,30,500\n"
BEDROCK = "site,longitude,latitude,elevation_m,bedrock_depth_m,bedrock_reached\n"
REPORTED = "site,longitude,latitude,vs30_mps\n"


def load(text=TWO_SITES, dataset="basin", **keywords):
    return import_file(text.encode(), "holes.csv", dataset, **keywords)


def dataset(name="basin"):
    return Dataset.objects.get(name=name)


def site(name="A"):
    return Site.objects.get(name=name, dataset__name="basin")


def profile(site_name="A", name=""):
    return Profile.objects.get(site=site(site_name), name=name)


def layers(site_name="A"):
    return list(profile(site_name).layers.values_list("top_m", "bottom_m", "vs_mps"))


def values(name="A"):
    refresh_values()
    return SiteValues.objects.get(site=site(name))


def observed(quantity="vs30"):
    return observations([dataset()], quantity)


def mapped(quantity="vs30"):
    return {o.site: round(o.value, 6) for o in observed(quantity).used}


def run_sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)


def rows(*triples):
    return [dict(zip(("top_m", "bottom_m", "vs_mps"), row, strict=True)) for row in triples]


def full_dataset():
    """Every kind of record and every field, entered by hand, with awkward text."""
    import datetime

    from geodb.catalogue.curation.editing import save_dataset, save_profile, save_site

    basin = save_dataset(None, {"name": "basin"}, None)
    borehole = {
        "dataset": basin,
        "name": '=HYPERLINK("x") <b>$1$</b>',
        "longitude": 10.123456789012,
        "latitude": -45.000000001,
        "accuracy_m": 2.5,
        "elevation_m": -3.25,
        "vertical_datum": "NZVD2016",
        "water_depth_m": 2.0,
        "bedrock_depth_m": 12.0,
        "bedrock_reached": False,
        "f0_hz": 1.75,
        "notes": "@two\nlines, Ü",
        "attributes": {"driller": "-"},
        "status": "draft",
        "preferred": True,
        "strata": [
            {"top_m": 0, "bottom_m": 4.5, "description": "silty SAND <script>", "geology": "Qa"},
            {"top_m": 4.5, "bottom_m": 12, "description": "CLAY", "legend": "201"},
        ],
        "spt": [
            {"depth_m": 1.5, "n": 8, "energy_ratio_percent": 72},
            {"depth_m": 11, "n": None, "refusal": True},
        ],
        "lab_tests": [
            {"depth_m": 5, "density_kgm3": 1850, "fines_percent": 62.5},
            {"depth_m": 6, "liquid_limit_percent": 48, "plastic_limit_percent": 21},
        ],
    }
    hole = save_site(None, borehole, None)
    for entry in (
        {
            "name": "",
            "method": "MASW",
            "date": datetime.date(2021, 3, 4),
            "reference": "+report 7",
            "sigma_ln": 0.12,
            "reported_vs30_mps": 333.0,
            "layers": [
                {"top_m": 0, "bottom_m": 0.1 + 0.2, "vs_mps": 1000 / 7, "vp_mps": 400},
                {"top_m": 0.1 + 0.2, "bottom_m": None, "vs_mps": 350, "density_kgm3": 1900},
            ],
        },
        {
            "name": "cone",
            "status": "rejected",
            "review_reason": "trigger drift",
            "picks": [{"depth_m": d, "time_ms": 5.0 * d + 1, "offset_m": 1.2} for d in (2, 4, 6)],
        },
        {
            "name": "007",
            "preferred": True,
            "samples": [{"depth_m": d, "vs_mps": 200 + d} for d in (1, 2, 3)],
        },
        {
            "name": "wireline",
            "kind": "sonic",
            "samples": [{"depth_m": 100, "vp_mps": 3000}, {"depth_m": 101, "vp_mps": 3100}],
        },
        {"name": "old report", "reported_vs30_mps": 280.0, "status": "draft"},
    ):
        save_profile(None, {"site": hole, **entry}, None)
    save_site(None, {"dataset": basin, "name": "007", "longitude": 10.2, "latitude": -45}, None)
    return hole
