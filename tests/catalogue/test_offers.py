"""The catalogue's pages offer each role only what it may do, and ask nobody to type a command."""

import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.catalogue import synthetic as s
from tests.support.people import make_user

ADMIN = "/admin/catalogue/"


@pytest.mark.parametrize("role", ["viewer", "curator", "admin"])
def test_every_link_offered_opens(client, db, role):
    s.load(s.REPORTED + "A,10,45,30\n", draft=True)
    client.force_login(make_user("walker", role))
    waiting, kinds = [ADMIN], set()
    while waiting:
        address = waiting.pop()
        kind = re.sub(r"\d+|\?.*", "", address)
        if kind in kinds:
            continue
        kinds.add(kind)
        page = client.get(address, follow=True)
        assert page.status_code == 200, address
        if page["Content-Type"].startswith("text/html"):
            assert not re.search(r"\bgeodb [a-z]", page.text), address
            waiting += map(html.unescape, re.findall(f'href="({ADMIN}[^"]*)"', page.text))
    assert f"{ADMIN}site//history/" in kinds
    assert (f"{ADMIN}site//delete/" in kinds) == (role != "viewer")
    assert (f"{ADMIN}dataset//delete/" in kinds) == (role == "admin")


def test_a_dataset_that_versions_hold_is_not_offered_for_deletion(client, town, administrator):
    town.survey()
    client.force_login(administrator)
    pages = f"{ADMIN}dataset/{s.dataset('town').pk}/"
    assert 'class="deletelink"' in client.get(f"{pages}change/").text
    town.map()
    assert 'class="deletelink"' not in client.get(f"{pages}change/").text
    deletion = client.get(f"{pages}delete/").text
    assert "so it must stay" in deletion
    assert 'name="post"' not in deletion


def test_a_raster_among_the_boreholes_is_refused_without_naming_a_command(client, curator):
    client.force_login(curator)
    raster = SimpleUploadedFile("slope.tif", b"II*\x00" + bytes(200))
    page = client.post(f"{ADMIN}import/add/", {"files": raster, "dataset": "basin"}).text
    assert "add it as a layer instead of importing it" in page
    assert "geodb layer" not in page
