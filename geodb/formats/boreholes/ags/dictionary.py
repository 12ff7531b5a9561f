"""Which AGS heading holds which field, for reading and for writing."""

from typing import NamedTuple


class Heading(NamedTuple):
    """A heading with a description is our own, and is declared in the DICT group."""

    name: str
    field: str = ""
    type: str = "X"
    unit: str = ""
    description: str = ""


def _review(group: str, prefix: str) -> tuple[Heading, ...]:
    return (
        Heading(f"{group}_PREF", f"{prefix}preferred", "YN", "", "Preferred for mapping"),
        Heading(f"{group}_RVST", f"{prefix}review_status", "X", "", "Review status"),
        Heading(f"{group}_RVRE", f"{prefix}review_reason", "X", "", "Reason of the review"),
    )


_SITE = Heading("LOCA_ID", "site", "ID")
_TEST = Heading("ISTG_TESN", "profile")
_SAMPLE = (
    _SITE,
    Heading("SAMP_TOP", "top_m", "2DP", "m"),
    Heading("SAMP_REF", "sample"),
    Heading("SAMP_TYPE", "", "PA"),
    Heading("SAMP_ID", "", "ID"),
)
_SPECIMEN = (*_SAMPLE, Heading("SPEC_REF"), Heading("SPEC_DPTH", "depth_m", "2DP", "m"))

# Standard headings stand in the order of the AGS 4.2 dictionary, as its rules demand.
GROUPS: dict[str, tuple[Heading, ...]] = {
    "LOCA": (
        _SITE,
        Heading("LOCA_NATE", "x", "2DP", "m"),
        Heading("LOCA_NATN", "y", "2DP", "m"),
        Heading("LOCA_GREF", "crs", "PA"),
        Heading("LOCA_GL", "elevation_m", "2DP", "m"),
        Heading("LOCA_REM", "notes"),
        Heading("LOCA_LAT", "latitude", "DMS"),
        Heading("LOCA_LON", "longitude", "DMS"),
        Heading("LOCA_LLZ", "geodetic_datum"),
        Heading("LOCA_NATD", "vertical_datum"),
        Heading("LOCA_DLON", "", "6DP", "deg", "Longitude in decimal degrees, WGS84"),
        Heading("LOCA_DLAT", "", "6DP", "deg", "Latitude in decimal degrees, WGS84"),
        Heading("LOCA_GIVX", "given_x", "2DP", "", "Easting or longitude as first given"),
        Heading("LOCA_GIVY", "given_y", "2DP", "", "Northing or latitude as first given"),
        Heading("LOCA_GCRS", "given_crs", "X", "", "System of the coordinates as first given"),
        Heading("LOCA_ACCU", "accuracy_m", "2DP", "m", "Horizontal accuracy"),
        Heading("LOCA_WTAB", "water_depth_m", "2DP", "m", "Depth to the water table"),
        Heading("LOCA_ROCK", "bedrock_depth_m", "2DP", "m", "Depth to bedrock"),
        Heading("LOCA_RRCH", "bedrock_reached", "YN", "", "Bedrock reached, else a lower bound"),
        Heading("LOCA_FRES", "f0_hz", "2DP", "Hz", "Measured resonance frequency"),
        *_review("LOCA", "site_"),
        Heading("LOCA_ATTR", "", "X", "", "Further attributes as a JSON object"),
    ),
    "GEOL": (
        _SITE,
        Heading("GEOL_TOP", "top_m", "2DP", "m"),
        Heading("GEOL_BASE", "bottom_m", "2DP", "m"),
        Heading("GEOL_DESC", "description"),
        Heading("GEOL_LEG", "legend", "PA"),
        Heading("GEOL_GEOL", "geology", "PA"),
    ),
    "ISPT": (
        _SITE,
        Heading("ISPT_TOP", "depth_m", "2DP", "m"),
        Heading("ISPT_NVAL", "spt_n", "0DP"),
        Heading("ISPT_ERAT", "energy_ratio_percent", "0DP", "%"),
        Heading("ISPT_REFU", "spt_refusal", "YN", "", "Refusal: the N value is a lower bound"),
    ),
    "WSTG": (_SITE, Heading("WSTG_DPTH", "water_depth_m", "2DP", "m"), Heading("WSTG_REM")),
    "SAMP": _SAMPLE,
    "LDEN": (*_SPECIMEN, Heading("LDEN_BDEN", "density_kgm3", "2DP", "Mg/m3")),
    "GRAG": (*_SPECIMEN, Heading("GRAG_FINE", "fines_percent", "1DP", "%")),
    "LLPL": (
        *_SPECIMEN,
        Heading("LLPL_LL", "liquid_limit_percent", "0DP", "%"),
        Heading("LLPL_PL", "plastic_limit_percent", "XN", "%"),
    ),
    "IDEN": (
        _SITE,
        Heading("IDEN_DPTH", "depth_m", "2DP", "m"),
        Heading("IDEN_IDEN", "density_kgm3", "2DP", "Mg/m3"),
    ),
    "RDEN": (*_SPECIMEN, Heading("RDEN_BDEN", "density_kgm3")),
    # AGS3's groups of rock and classification tests.
    "ROCK": (*_SPECIMEN, Heading("ROCK_BDEN", "density_kgm3")),
    "CLSS": (
        *_SPECIMEN,
        Heading("CLSS_LL", "liquid_limit_percent", "0DP", "%"),
        Heading("CLSS_PL", "plastic_limit_percent", "XN", "%"),
        Heading("CLSS_BDEN", "density_kgm3", "2DP", "Mg/m3"),
    ),
    "ISTG": (
        _SITE,
        _TEST,
        Heading("ISTG_STAR", "date", "DT", "yyyy-mm-dd"),
        Heading("ISTG_SHOF", "", "2DP", "m"),
        Heading("ISTG_METH", "method"),
        Heading("ISTG_KIND", "", "X", "", "Form of the results in ISTA"),
        Heading("ISTG_VS30", "vs30_mps", "1DP", "m/s", "Reported Vs30"),
        Heading("ISTG_SIGL", "sigma_ln", "2DP", "", "Standard deviation of ln Vs30"),
        Heading("ISTG_CITE", "reference", "X", "", "Source of the data"),
        *_review("ISTG", ""),
    ),
    "ISTA": (
        _SITE,
        _TEST,
        Heading("ISTA_TOP", "top_m", "2DP", "m"),
        Heading("ISTA_BASE", "bottom_m", "2DP", "m"),
        Heading("ISTA_ANYN"),
        Heading("ISTA_DPTH", "depth_m", "2DP", "m"),
        Heading("ISTA_WVTY", "", "PA"),
        Heading("ISTA_WATB", "time_ms", "3DP", "ms"),
        Heading("ISTA_WVL", "vs_mps", "1DP", "m/s"),
        Heading("ISTA_SHOF", "offset_m", "2DP", "m", "Horizontal offset of the source"),
        Heading("ISTA_BDEN", "density_kgm3", "0DP", "kg/m3", "Bulk density"),
    ),
}

NATIONAL_GRIDS = {"OSGB": "EPSG:27700", "OSI": "EPSG:29903", "ITM": "EPSG:2157"}
