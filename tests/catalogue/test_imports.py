import hashlib

import pytest

from geodb.catalogue.curation.review import review_profiles, review_sites
from geodb.catalogue.derived import refresh
from geodb.catalogue.derived.observations import observations
from geodb.catalogue.exports import export_dataset, original_file
from geodb.catalogue.imports import import_file, import_files, import_records
from geodb.catalogue.imports.column_mappings import save_mapping, with_mapping
from geodb.catalogue.models import Change, Dataset, Import, Site
from geodb.catalogue.stored_records import read_sites
from geodb.errors import AccessError, GeoDBError, NotFoundError
from geodb.formats import FormatError, ReadOptions, ReadResult
from geodb.formats.records import Position, SiteRecord, Source
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def counts(report):
    return report.added, report.changed, report.unchanged


def test_a_file_becomes_sites_with_vs30_from_travel_times():
    assert counts(s.load()) == (2, 0, 0)
    assert s.mapped() == {"A": 200, "B": 300}
    assert s.site().location.coords == (10.0, 45.0)


def test_the_same_file_twice_changes_nothing():
    s.load()
    history = Change.objects.count()
    report = s.load()
    assert (counts(report), report.import_id) == ((0, 0, 2), None)
    assert (Change.objects.count(), Import.objects.count()) == (history, 1)


def test_a_corrected_file_updates_its_records_and_leaves_absent_ones():
    s.load()
    assert counts(s.load(s.CORRECTED)) == (1, 1, 1)
    assert counts(s.load(s.LAYERS + "B,10.1,45.1,0,,250\n")) == (0, 1, 0)
    assert s.mapped() == {"A": 300, "B": 250, "C": 500}
    assert s.layers("B") == [(0, None, 250)]


def test_each_record_leads_to_its_row_in_the_original_file():
    first, second = s.load().import_id, s.load(s.CORRECTED).import_id
    assert (s.profile("B").source_import_id, s.profile("B").source_place) == (
        first,
        "holes.csv, row 4",
    )
    assert s.profile("A").source_import_id == second
    sha256 = hashlib.sha256(s.CORRECTED.encode()).hexdigest()
    assert b"".join(original_file(second, sha256, None).parts) == s.CORRECTED.encode()
    with pytest.raises(NotFoundError, match="has no file"):
        original_file(first, sha256, None)


def test_a_dry_run_reports_and_stores_nothing():
    report = s.load(dry_run=True)
    assert counts(report) == (2, 0, 0)
    assert report.places[0][:4] == ("A", 10.0, 45.0, pytest.approx(200))
    assert [model.objects.count() for model in (Dataset, Change, Import)] == [0, 0, 0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,10.1,45.1,20,50,400", "(?s)row 5.*overlap"),
        ("C,45.0,120.0,0,30,400", "(?s)row 5.*latitude"),
        ("C,500000,4500000,0,30,400", "(?s)row 5"),
        ("C,10.0,45.0,0,30,-4", "(?s)row 5"),
    ],
)
def test_one_bad_row_stores_nothing(row, cause):
    with pytest.raises(FormatError, match=cause):
        s.load(f"{s.TWO_SITES}{row}\n")
    assert not Dataset.objects.exists()


def test_what_only_the_database_refuses_is_reported_with_its_row(monkeypatch):
    monkeypatch.setattr(refresh, "SITES_PER_CHUNK", 4)
    sites = [
        SiteRecord(f"S{i}", Position(i, 0, i, 0), elevation_m=5.0, source=Source("a.csv", "", i))
        for i in range(1, 11)
    ]
    sites[6].elevation_m, sites[9].f0_hz = 29_000.0, -1.0
    with pytest.raises(FormatError, match="row 7: site 'S7': The elevation must") as refusal:
        import_records(ReadResult(sites), "basin")
    assert [problem.source.row for problem in refusal.value.problems] == [7, 10]
    assert not Site.objects.exists()


def test_layers_without_coordinates_need_a_known_site():
    text = "site,top_m,bottom_m,vs_mps\nA,0,30,150\n"
    with pytest.raises(FormatError, match="'A' has no coordinates"):
        s.load(text)
    s.load()
    s.load(text)
    assert (s.mapped()["A"], s.site().longitude) == (150, 10.0)


def test_a_silent_file_keeps_what_is_stored():
    s.load()
    assert counts(s.load(s.BEDROCK + "A,10.0,45.0,120,35,yes\n")) == (1, 0, 0)
    assert counts(s.load()) == (0, 0, 2)
    assert (s.site().elevation_m, s.site().bedrock_depth_m, len(s.layers())) == (120, 35, 2)


def test_a_moved_site_is_a_change_and_a_warning():
    s.load()
    report = s.load(s.TWO_SITES.replace("45.1", "45.11"))
    assert counts(report) == (0, 1, 1)
    assert "'B' moves by 1,112 m" in str(report.warnings[0])  # 0.01 degree of a 6,371 km sphere


def test_picks_that_replace_layers_say_so():
    s.load()
    text = "site,longitude,latitude,depth_m,time_ms,offset_m\nA,10,45,15,60,0\nA,10,45,30,120,0\n"
    assert "picks replace its stored layers" in str(s.load(text).warnings[-1])
    assert (s.mapped()["A"], s.layers()) == (250, [])


def test_no_file_silently_overturns_a_rejection():
    s.load()
    review_profiles(s.site().profiles.all(), "rejected", "noisy", None)
    s.load()
    assert s.profile().status == "rejected"
    assert "had been rejected" in str(s.load(s.CORRECTED).warnings[0])
    assert s.profile().status == "draft"


def test_profiles_for_a_rejected_site_come_with_a_warning():
    s.load()
    review_sites(Site.objects.filter(name="A"), "rejected", "wrong place", None)
    assert "'A' is rejected" in str(s.load(s.CORRECTED).warnings[0])


def test_projected_coordinates_are_kept_as_given():
    text = "site,x,y,vs30_mps\nA,500000,0,300\n"
    s.load(text, options=ReadOptions(crs="EPSG:32632"))
    site = s.site()
    assert (site.given_x, site.given_y, site.given_crs) == (500000, 0, "EPSG:32632")
    assert site.location.coords == pytest.approx((9, 0))  # the central meridian of zone 32


def test_several_files_are_one_import():
    files = [
        ("sites.csv", b"site,longitude,latitude\nA,10,45\n"),
        ("layers.csv", b"site,top_m,bottom_m,vs_mps\nA,0,30,150\n"),
    ]
    import_files(files, "basin")
    assert s.mapped() == {"A": 150}
    assert [file.name for file in Import.objects.get().files.all()] == ["sites.csv", "layers.csv"]


def test_a_saved_mapping_reads_unknown_headers():
    save_mapping("lab", {"q1": "site", "q2": "longitude", "q3": "latitude", "q4": "f0_hz"}, None)
    options = with_mapping(ReadOptions(columns={"q4": "vs30 (ft/s)"}), "lab")
    s.load("q1,q2,q3,q4\nA,10,45,1000\n", options=options)
    assert s.mapped() == {"A": 304.8}
    with pytest.raises(NotFoundError, match="did you mean 'lab'"):
        with_mapping(ReadOptions(), "labs")


@pytest.mark.parametrize("name", ["", "a/b", " padded", "..", "x" * 101, "nul\0"])
def test_an_unusable_dataset_name_is_refused(name):
    with pytest.raises(GeoDBError, match="cannot name a dataset"):
        s.load(dataset=name)


def test_a_viewer_cannot_import(viewer):
    with pytest.raises(AccessError, match="curator role"):
        s.load(user=viewer)


def everything(name):
    """All that a dataset holds, straight from its tables, without ids and origins."""
    skipped = ("id", "dataset_id", "site_id", "profile_id", "source_import_id", "source_place")

    def plain(record, *relations):
        fields = {k: v for k, v in vars(record).items() if k not in skipped and k[0] != "_"}
        return fields | {r: [plain(row) for row in getattr(record, r).all()] for r in relations}

    found = {}
    for site in Dataset.objects.get(name=name).sites.defer(
        "location", "given_x", "given_y", "given_crs"
    ):
        profiles = {p.name: plain(p, "layers", "picks", "samples") for p in site.profiles.all()}
        found[site.name] = plain(site, "strata", "spt", "lab_tests"), profiles
    return found


@pytest.mark.parametrize("file_format", ["csv", "ags"])
def test_export_and_import_lose_nothing(file_format):
    s.full_dataset()
    s.load("site,x,y,vs30_mps\nA,500000.5,100,300\n", options=ReadOptions(crs="EPSG:32632"))
    download = export_dataset(s.dataset(), file_format, None)
    content = b"".join(download.parts)
    import_file(content, download.filename, "copy")
    assert everything("copy") == everything("basin")
    positions = [
        [site.position for site in read_sites(d.sites.all())] for d in Dataset.objects.all()
    ]
    assert positions[0] == positions[1]
    assert import_file(content, download.filename, "basin").import_id is None


def test_bay_area_vs30_agrees_with_the_published_values(shared):
    folder = shared / "data/sfba-profiles"
    for name in ("profiles", "vs30"):
        import_file((folder / f"{name}_DERIVED.csv").read_bytes(), "a.csv", name)
    ours, theirs = (observations([s.dataset(name)], "vs30").used for name in ("profiles", "vs30"))
    published = {o.site: o.value for o in theirs}
    deep = {o.site: o.value for o in ours if o.basis == "measured"}
    assert len(deep) > 100
    assert deep == pytest.approx({site: published[site] for site in deep}, rel=0.01)
