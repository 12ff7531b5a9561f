"""Collects the errors and warnings of one import, so that all are reported together."""

from collections.abc import Set

from geodb.formats.io.errors import FormatError, LimitError, storable_problem
from geodb.formats.io.limits import MAX_PROBLEMS
from geodb.formats.records import Problem, Source


class ProblemLog:
    def __init__(self) -> None:
        self.warnings: list[Problem] = []
        self._errors: list[tuple[Problem, str | None]] = []

    def warn(self, source: Source, cause: str, option: str = "") -> None:
        if len(self.warnings) < MAX_PROBLEMS:
            self.warnings.append(storable_problem(Problem(source, cause, option)))
        elif len(self.warnings) == MAX_PROBLEMS:
            self.warnings.append(Problem(Source(), "further warnings are not listed"))

    def error(self, problem: Problem, site: str | None = None) -> None:
        """Note an error. Give `site` if leaving that site out would avoid it."""
        self._errors.append((problem, site))
        if len(self._errors) >= MAX_PROBLEMS:
            stop = Problem(Source(), f"reading stopped after {MAX_PROBLEMS:,} problems")
            raise FormatError([*self._in_file_order(), stop])

    def absorb(self, error: FormatError) -> None:
        """Note a refusal of one file or sheet and go on, unless it is about a limit."""
        if isinstance(error, LimitError) or len(self._errors) >= MAX_PROBLEMS:
            raise error
        for problem in error.problems:
            self.error(problem)

    def settle(self, sites: Set[str] = frozenset(), skip_bad_sites: bool = False) -> set[str]:
        """Raise the errors, or turn them into warnings and return which `sites` to leave out."""
        bad = {site for _, site in self._errors if site is not None}
        avoidable = bool(sites - bad) and all(site is not None for _, site in self._errors)
        if self._errors and not (avoidable and skip_bad_sites):
            advice = "To read the other sites all the same, give --skip-bad-sites."
            # A wrong guess at the encoding may be why a header was not understood.
            is_header = any(problem.option == "columns" for problem, _ in self._errors)
            hints = [str(w) for w in self.warnings if is_header and w.option == "encoding"]
            hints += [advice] if avoidable else []
            raise FormatError(self._in_file_order(), "\n".join(hints))
        for problem, site in self._errors:
            self.warnings.append(problem._replace(cause=f"{site!r} left out: {problem.cause}"))
        return bad

    def _in_file_order(self) -> list[Problem]:
        problems = dict.fromkeys(problem for problem, _ in self._errors)
        places = {place: n for n, place in enumerate(dict.fromkeys(p.source[:2] for p in problems))}
        return sorted(problems, key=lambda p: (places[p.source[:2]], p.source.row or 0))
