"""A GeoDB of any release, in a home of its own, reached only by its command line and REST."""

import csv
import hashlib
import io
import json
import os
import subprocess
from contextlib import contextmanager

import numpy as np
import rasterio
import requests

API = "/api/v1/"


class Installation:
    def __init__(self, command, folder):
        self.command, self.folder = command, folder
        self.address = self.token = None
        # LOGNAME is the author that the command line records.
        self.environment = os.environ | {"GEODB_HOME": str(folder / "home"), "LOGNAME": "operator"}
        self.environment.pop("DATABASE_URL", None)

    def run(self, command, **options):
        result = subprocess.run(
            [str(part) for part in command],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=600,
            **options,
        )
        assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
        return result

    def geodb(self, *arguments):
        return self.run([*self.command, *arguments])

    @contextmanager
    def serving(self):
        """With no worker, so that a queued job stays queued."""
        command = [*self.command, "serve", "--no-worker", "--port", "0"]
        with subprocess.Popen(
            command, env=self.environment, cwd=self.folder, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                line = next(line for line in server.stdout if line.startswith("Serving at"))
                self.address = line.split()[2].rstrip("/")
                yield
            finally:
                server.terminate()

    def request(self, method, route, **options):
        response = requests.request(
            method,
            self.address + (route if route.startswith("/") else API + route),
            headers={"Authorization": f"Bearer {self.token}"},
            timeout=600,
            **options,
        )
        assert response.ok, f"{method} {route}: {response.status_code} {response.text[:2000]}"
        return response

    def get(self, route):
        return self.request("GET", route)

    def answer(self, route):
        """What a route gives, as JSON that depends on neither the port nor a file's packing."""
        response = self.get(route)
        if route.endswith(".tif"):
            return _band_hashes(response.content)
        if route.endswith("format=csv"):
            rows = csv.DictReader(io.StringIO(response.content.decode("utf-8-sig")))
            return [{column: cell for column, cell in row.items() if cell} for row in rows]
        if "/files/" in route or route.endswith("/file/"):
            return hashlib.sha256(response.content).hexdigest()
        return json.loads(response.text.replace(self.address, ""))


def _band_hashes(content):
    with rasterio.MemoryFile(content) as file, file.open() as raster:
        bands = np.nan_to_num(raster.read(), nan=-9999).astype("<f4")  # NaN has many spellings
        hashes = [hashlib.sha256(band.tobytes()).hexdigest() for band in bands]
        return {
            "epsg": raster.crs.to_epsg(),
            "bounds": list(raster.bounds),
            "bands": dict(zip(raster.descriptions, hashes, strict=True)),
        }
