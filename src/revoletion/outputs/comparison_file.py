"""The comparison as a CSV file, with all its digits."""

from revoletion.evaluation.comparison import Comparison
from revoletion.outputs.csv_files import cell, encode


def comparison_csv(comparison: Comparison) -> bytes:
    table = comparison.frame().reset_index()
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return encode(",".join(map(cell, row)) for row in (list(table.columns), *rows))
