"""What merging and undoing tell the curator."""

import pytest

from geodb.catalogue.copies.matches import find_matches
from geodb.catalogue.copies.merging import merge_sites
from geodb.catalogue.curation.editing import save_profile
from geodb.catalogue.curation.undo import undo_import
from geodb.catalogue.imports import import_files
from geodb.catalogue.models import Site
from geodb.errors import ConflictError

pytestmark = pytest.mark.django_db


def load(name, dataset="basin", latitude=45.0):
    layers = ("0,5,183", "5,12,247", "12,30,411")
    rows = "".join(f"{name},10,{latitude},{layer}\n" for layer in layers)
    text = f"site,longitude,latitude,top_m,bottom_m,vs_mps\n{rows}"
    return import_files([(f"{name}.csv", text.encode())], dataset)


def test_a_merge_names_what_only_the_copys_profile_says_and_an_undo_names_the_copy():
    load("V1")
    second = load("W1", latitude=45.00004)
    kept, copy = Site.objects.order_by("pk")
    save_profile(copy.profiles.get(), {"sigma_ln": 0.25, "reference": "Report 7"}, None)
    (note,) = merge_sites([(copy.pk, kept.pk)], None).notes
    assert note.endswith("maps do not use: sigma_ln 0.25, reference Report 7.")
    with pytest.raises(ConflictError, match="W1"):
        undo_import(second.import_id, None, False)


def test_a_match_in_the_sites_own_dataset_comes_before_a_nearer_one_elsewhere():
    load("T0", "other", 45.00003)
    load("T1")
    load("T2", latitude=45.00004)
    assert {match.site: match.same_as for match in find_matches(None)}["T2"] == "T1"
