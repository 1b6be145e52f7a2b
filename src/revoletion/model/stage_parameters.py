"""The keys of the `scenario` block that cut a project into stages, and a run into typical periods."""

import re
from dataclasses import dataclass

from revoletion.inputs.design_file import YEAR
from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import Explained, Kind, Number, Text


class Years(Kind):
    accepts = "calendar years in rising order, such as [2027, 2030, 2035]"

    def parse(self, text: str, decimal: str | None) -> tuple[int, ...]:
        years = tuple(int(YEAR.parse(part, ".")) for part in re.split(r"[,;\s]+", text.strip("[](){} ")))
        if list(years) != sorted(set(years)):
            raise Explained("a year is not later than the one before")
        return years


class StageParameters(Parameters):
    stages: tuple[int, ...] = declare(Years(), (), "", "The first year of each stage of the project (`go` only)")
    from_year: int | None = declare(YEAR, None, "", "In place of `stages`: the project's first year")
    year_step: int | None = declare(Number(1, 200, whole=True), None, "years", "With `from_year`: length of a stage")
    until_year: int | None = declare(YEAR, None, "", "In place of `prj_duration`: the project ends as this year begins")
    selection: str | None = declare(
        Text("a number of weeks or days, such as 6 weeks, or the name of a file of periods"),
        None,
        "",
        "Find the sizes on these typical periods, and then evaluate the whole run with them (`go` only)",
    )


@dataclass(frozen=True)
class Stage:
    year: int  # in the calendar
    start: int  # years since the project began
    stop: int
