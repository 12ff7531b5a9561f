import pytest
from django.core.management import call_command
from django.test import Client


@pytest.mark.parametrize(
    ("route", "status", "words"),
    [
        ("nowhere/", 404, "No such route"),
        ("maps/absent/", 404, "unknown map 'absent'"),
        ("jobs/?status=lost", 400, "status: Select a valid choice"),
    ],
)
def test_errors_are_problem_details(api, route, status, words):
    response = api.get(f"/api/v1/{route}")
    assert (response.status_code, response["Content-Type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    assert words in response.json()["detail"]


@pytest.mark.parametrize("route", ["datasets/", "layers/", "maps/", "maps/x/versions/1/raster.tif"])
def test_a_stranger_is_asked_for_a_token(client, db, route):
    response = client.get(f"/api/v1/{route}")
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
    assert "Authorization: Bearer TOKEN" in response.json()["detail"]


def test_a_redirect_does_not_turn_a_write_into_a_read(api, settings):
    sent = {"data": {"name": "town"}, "format": "json"}
    moved = api.post("/api/v1/datasets", **sent)
    assert (moved.status_code, moved["Location"]) == (308, "/api/v1/datasets/")
    assert "Nothing was done" in moved.json()["detail"]
    assert api.post("/api/v1/datasets", follow=True, **sent).status_code == 201
    assert api.get("/api/v1/datasets/town").status_code == 301

    settings.SECURE_SSL_REDIRECT = True
    moved = Client().post("/api/v1/datasets/")
    assert (moved.status_code, moved["Location"]) == (308, "https://testserver/api/v1/datasets/")


def test_the_openapi_schema_is_valid_and_describes_each_operation(client, db, tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yaml")
    schema = client.get("/api/v1/schema/").json()
    assert "/api/v1/maps/{name}/versions/{number}/raster.tif" in schema["paths"]
    assert schema["components"]["schemas"]["Recipe"]["required"] == ["name", "data"]
    listing = schema["paths"]["/api/v1/maps/{name}/versions/"]["get"]
    assert listing["summary"] == "The map's versions"
    described = {}
    for route, operations in schema["paths"].items():
        for method, operation in operations.items():
            described.setdefault(operation.get("description", ""), []).append(f"{method} {route}")
    assert {words: all_ for words, all_ in described.items() if len(all_) > 1 or not words} == {}


def test_the_browsable_page_needs_no_network(page):
    page.goto("/api/v1/docs/")
    page.fill(".operation-filter-input", "maps")  # of a long list, only the part in view is drawn
    assert page.locator("[data-path='/api/v1/maps/{name}/runs/']").inner_text()

    def is_dark():
        colour = page.locator(".info .title").evaluate("title => getComputedStyle(title).color")
        return int(colour[4:].split(",")[0]) > 128  # light letters

    assert not is_dark()
    page.click(".theme-toggle")
    assert is_dark()
