"""The cells of an AGS group as values, for readers that must compute with them."""

import math

from geodb.formats.boreholes.ags.groups import Group
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.records import ColumnReading
from geodb.formats.tables.cells import clean_text
from geodb.formats.tables.columns import build_table, column
from geodb.formats.tables.csv_writer import guarded_text


def as_typed(text: str) -> str:
    """A name as a table holds it, without taking a leading apostrophe for a spreadsheet's."""
    return clean_text(guarded_text(text))


class GroupNumbers:
    """Reads headings with the units and checks of a table's columns, and lists those it read."""

    def __init__(self, group: Group, options: ReadOptions, problem_log: ProblemLog) -> None:
        self._group, self._options, self._problem_log = group, options, problem_log
        self.columns = [ColumnReading("LOCA_ID", "site")]

    def read(self, heading: str, field: str, standard_unit: str) -> list[float]:
        """A value in SI units for each row. NaN is a blank, or a cell that was refused."""
        group = self._group
        if not any(heading in row for _, row in group.rows):
            return [math.nan] * len(group.rows)
        meaning = column(heading, field, group.units.get(heading) or standard_unit)
        cells = ((number, [row.get(heading, "")]) for number, row in group.rows)
        table = build_table(group.source, [meaning], cells, self._options, self._problem_log)
        for index, problem in table.faults:
            self._problem_log.error(problem, as_typed(group.rows[index][1].get("LOCA_ID", "")))
        self.columns += table.columns
        return [
            value if math.isfinite(value) else math.nan for value in table.number(field).tolist()
        ]
