"""The scenario's keys that change only how the report shows it."""

from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import Choice, Text


class ReportParameters(Parameters):
    title: str | None = declare(Text("any text"), None, "", "The report's heading; None: the scenario file's name")
    distance_unit: str = declare(
        Choice("km", "mi", other_spellings={"mile": "mi", "miles": "mi"}),
        "km",
        "",
        "The report's unit of distance. Bare numbers in the input and the CSV results stay in km",
    )
