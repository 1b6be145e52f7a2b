"""Tables may be Feather files, as the original saves them. They are read as the text that they stand for."""

from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError


def feather_as_csv(path: Path) -> bytes:
    """Messages count its lines as in a CSV file, with the header first."""
    try:
        import pyarrow
    except ImportError:
        raise InputError.at(
            path,
            "a Feather file needs pyarrow; install it with pip install 'revoletion[feather]', or save the table as CSV",
        ) from None
    try:
        frame = pd.read_feather(path)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError.at(path, f"cannot be read as a Feather file ({error})") from None
    if not len(frame.columns):
        raise InputError.at(path, "the file is empty")
    for j in np.flatnonzero(frame.dtypes.to_numpy() == np.dtype(object)).tolist():
        frame.isetitem(j, frame.iloc[:, j].map(_as_text).array)
    frame.columns = _with_two_rows(frame.columns)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("time").reset_index(allow_duplicates=True, col_fill="time")
    return frame.to_csv(index=False).encode()


def _as_text(cell: object) -> object:
    return str(cell.tolist()) if isinstance(cell, np.ndarray) else cell


def _with_two_rows(columns: pd.Index) -> pd.Index:
    """Feather has one header row, so some programs save a column of two as the text ('bev0', 'atbase')."""
    pairs = [tuple(part.strip(" '\"") for part in str(name).strip("()").split(",")) for name in columns]
    if columns.nlevels > 1 or not any(len(pair) == 2 for pair in pairs):
        return columns
    return pd.MultiIndex.from_tuples([(pair[0], pair[-1]) for pair in pairs])
