"""Files into the catalogue."""

from geodb.catalogue.imports.merge import Choices
from geodb.catalogue.imports.report import ImportReport
from geodb.catalogue.imports.service import import_file, import_files, import_records

__all__ = ["Choices", "ImportReport", "import_file", "import_files", "import_records"]
