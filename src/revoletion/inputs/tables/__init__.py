"""From the bytes of a CSV or Excel file to rows of cells."""
