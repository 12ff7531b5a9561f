"""The admin's forms that add a layer. Each `save` calls the service that REST and the CLI call."""

from django import forms
from django.contrib.auth.models import User

from geodb.catalogue.layers.geology import derive_geology_prior
from geodb.catalogue.layers.models import Kind, Layer
from geodb.catalogue.layers.services import SavedRevision
from geodb.catalogue.layers.slope import derive_slope_prior, may_be_elevation
from geodb.catalogue.layers.uploads import LayerOptions, add_uploaded_layer
from geodb.catalogue.web_files import read_uploads
from geodb.formats.tables.geology_values import read_unit_values


class NewLayerForm(forms.Form):
    title: str
    name = forms.CharField(help_text="Recipes use this name. An existing one gets a new revision.")

    def save(self, user: User) -> SavedRevision:
        raise NotImplementedError


class UploadForm(NewLayerForm):
    title = "Add a layer from a file"
    file = forms.FileField(
        help_text="GeoTIFF, netCDF or ASCII grid; GeoJSON, GeoPackage or a zipped shapefile; "
        "a 3D netCDF volume or a table of Vs with depth."
    )
    crs = forms.CharField(
        label="CRS", required=False, help_text="Only if the file declares none, such as EPSG:4326."
    )
    part = forms.CharField(required=False, help_text="The one band, variable or layer to take.")
    missing = forms.CharField(required=False, help_text="Values that stand for no data.")
    water = forms.FloatField(
        required=False, help_text="The value over water, such as 600. Maps are then blank there."
    )
    sigma_band = forms.IntegerField(
        required=False, min_value=2, help_text="For a prior: the band that holds its sigma."
    )

    def clean_missing(self) -> list[float]:
        words = self.cleaned_data["missing"].replace(",", " ").replace(";", " ").split()
        return [forms.FloatField().clean(word) for word in words]

    def save(self, user: User) -> SavedRevision:
        given = self.cleaned_data
        options = LayerOptions(
            given["crs"] or None,
            given["part"] or None,
            given["missing"],
            given["sigma_band"],
            given["water"],
        )
        return add_uploaded_layer(given["name"], read_uploads([given["file"]]), options, user)


def elevation_layers() -> list[tuple[str, str]]:
    return [
        (layer.name, layer.name)
        for layer in Layer.objects.prefetch_related("revisions")
        if layer.current.kind == Kind.RASTER
        and may_be_elevation(layer.current.summary["bands"][0]["units"])
    ]


def geology_layers() -> list[tuple[str, str]]:
    return [
        (layer.name, f"{layer.name} ({', '.join(layer.current.summary['attributes'])})")
        for layer in Layer.objects.prefetch_related("revisions")
        if layer.current.kind == Kind.POLYGONS and layer.current.summary["attributes"]
    ]


class SlopeForm(NewLayerForm):
    title = "Derive a Vs30 prior from topographic slope"
    dem = forms.ChoiceField(label="Elevation layer", choices=elevation_layers)
    region = forms.ChoiceField(
        choices=[("active", "Active tectonics"), ("stable", "Stable continent")]
    )
    water_elevation = forms.FloatField(
        required=False, help_text="The exact height that the layer gives to water, often 0."
    )
    feet = forms.BooleanField(label="Elevations are in feet", required=False)

    def save(self, user: User) -> SavedRevision:
        return derive_slope_prior(user=user, **self.cleaned_data)


class GeologyForm(NewLayerForm):
    title = "Derive a prior from geology polygons"
    polygons = forms.ChoiceField(label="Polygon layer", choices=geology_layers)
    unit_field = forms.CharField(label="Unit attribute")
    value_field = forms.CharField(label="Value attribute", required=False)
    sigma_field = forms.CharField(
        label="Sigma attribute", required=False, help_text="Of ln, for a velocity."
    )
    table = forms.FileField(
        required=False, help_text="Instead of those two: a table with columns unit, value, sigma."
    )

    def save(self, user: User) -> SavedRevision:
        given = dict(self.cleaned_data)
        if given["table"]:
            ((file_name, data),) = read_uploads([given["table"]])
            given["table"] = read_unit_values(data, file_name)
        return derive_geology_prior(user=user, **given)
