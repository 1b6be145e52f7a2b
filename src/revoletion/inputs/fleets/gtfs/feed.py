"""The files of a feed, from a zip or a folder."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Mask
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.tables.cells import quoted

_NEEDED = ("agency.txt", "routes.txt", "trips.txt", "stop_times.txt", "stops.txt")
_CALENDARS = ("calendar.txt", "calendar_dates.txt")
_FILES = (*_NEEDED, *_CALENDARS, "shapes.txt", "frequencies.txt", "transfers.txt", "feed_info.txt")
_CHUNK_ROWS = 200_000
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def find_feed(folder: InputFolder, name: str, subfolder: str) -> Path:
    if archive := folder.locate(name, subfolder, (".zip",)):
        return archive
    # Each file is looked up, so that a rerun notices a change in any of them.
    if found := [path for file in _FILES if (path := folder.locate(f"{name}/{file}", subfolder, ()))]:
        return found[0].parent
    raise InputError(
        f"no zip {name!r}, and no folder of that name with a GTFS feed's files, such as trips.txt, in "
        f"{folder.root / subfolder} or {folder.root}"
    )


class FeedFile:
    """Some columns of one file. Each is kept as categories, since a large feed repeats few texts millions of times."""

    def __init__(self, place: str, frame: pd.DataFrame) -> None:
        self.place, self._frame = place, frame

    def __len__(self) -> int:
        return len(self._frame)

    def take(self, rows: np.ndarray) -> "FeedFile":
        return FeedFile(self.place, self._frame.iloc[rows])

    def distinct(self, column: str) -> tuple[np.ndarray, list[str]]:
        """For each row an index into a list of texts, the last of which is empty."""
        if column not in self._frame:
            return np.zeros(len(self), dtype=np.int8), [""]
        cells = self._frame[column].cat
        return cells.codes.to_numpy(), [*(text.strip() for text in cells.categories), ""]

    def texts(self, column: str) -> np.ndarray:
        codes, texts = self.distinct(column)
        return np.array(texts, dtype=object)[codes]

    def positions(self, column: str, ids: Sequence[str] | np.ndarray) -> np.ndarray:
        """Where each row's id stands among `ids`, or -1."""
        codes, texts = self.distinct(column)
        known = {text: k for k, text in enumerate(ids) if text}
        return np.array([known.get(text, -1) for text in texts])[codes]

    def numbers(self, column: str, *, required: bool = False) -> Array:
        """NaN where a cell is empty."""
        codes, texts = self.distinct(column)
        values = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(float)
        given = np.array([required or bool(text) for text in texts])
        self.refuse((given & ~np.isfinite(values))[codes], column, "is not a number")
        return values[codes]

    def seconds(self, column: str, *, required: bool = False) -> Array:
        """Times such as 25:30:00. NaN where a cell is empty."""
        codes, texts = self.distinct(column)
        cells = pd.Series(texts, dtype=object)
        parts = cells.str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float).fillna({2: 0}).to_numpy()
        values = parts @ np.array([3600.0, 60.0, 1.0])
        self.refuse(
            (np.isnan(values) & ((cells != "").to_numpy() | required))[codes], column, "is no time like 25:30:00"
        )
        return values[codes]

    def days(self, column: str) -> np.ndarray:
        """Dates as days since 1970."""
        texts = pd.Series(self.texts(column), dtype=object).str.replace("-", "")
        dates = pd.to_datetime(texts.where(texts < "22", "21991231"), format="%Y%m%d", errors="coerce")
        self.refuse((dates.isna() | ~texts.str.fullmatch(r"\d{8}")).to_numpy(bool), column, "is no date like 20240331")
        return dates.to_numpy("M8[D]").view(np.int64)

    def refuse(self, faulty: Mask, column: str, cause: str) -> None:
        for k in np.flatnonzero(faulty)[:1]:
            raise InputError(
                f"{self.place}, line {self._frame.index[k] + 2}: {column} {quoted(self.texts(column)[k])} {cause}"
            )


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        sizes = self._list()
        if (size := sum(sizes.values())) > limits.MAX_FILE_BYTES:
            raise InputError.at(
                path,
                f"the feed unpacks to {size:,} bytes, more than the limit of {limits.MAX_FILE_BYTES:,}; "
                "cut it down to your own routes",
            )
        members = [PurePosixPath(name.replace("\\", "/")) for name in sizes]
        usable = {
            m: name
            for m, name in zip(members, sizes, strict=True)
            if m.name.casefold() in _FILES and "__MACOSX" not in m.parts
        }
        depth = min((len(member.parts) for member in usable), default=0)
        homes = sorted({str(member.parent) for member in usable if len(member.parts) == depth})
        if len(homes) > 1:
            raise InputError.at(
                path, f"it holds several feeds ({', '.join(map(quoted, homes[:5]))}); unpack it and name one"
            )
        self._members = {m.name.casefold(): name for m, name in usable.items() if str(m.parent) in homes}
        missing = [name for name in _NEEDED if name not in self._members]
        missing += [" or ".join(_CALENDARS)] if self._members.keys().isdisjoint(_CALENDARS) else []
        if missing:
            raise InputError.at(path, f"the GTFS feed has no {', no '.join(missing)}")

    def _list(self) -> dict[str, int]:
        try:
            if self.path.is_dir():
                return {
                    file.name: file.stat().st_size for file in self.path.iterdir() if file.name.casefold() in _FILES
                }
            with zipfile.ZipFile(self.path) as archive:
                # Python unpacks no more of a member than the size that it declares.
                return {member.filename: member.file_size for member in archive.infolist()}
        except _BROKEN_ZIP:
            raise InputError.at(
                self.path, "this is no zip, or it is cut off; a GTFS feed is a zip or a folder"
            ) from None
        except OSError as error:
            raise InputError.at(self.path, f"cannot be read ({error.strerror})") from None

    def _content(self, name: str) -> bytes:
        try:
            if self.path.is_dir():
                return (self.path / self._members[name]).read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self._members[name])
        except (*_BROKEN_ZIP, OSError) as error:
            raise InputError.at(self.path, f"cannot read {name} ({error})") from None

    def read(self, name: str, needed: Sequence[str], optional: Sequence[str] = ()) -> FeedFile:
        """A file that the feed may lack has no rows then."""
        place = f"{self.path}, {name}"
        frame = _parse(self._content(name), {*needed, *optional}, place) if name in self._members else pd.DataFrame()
        if name in _NEEDED and not len(frame):
            raise InputError.at(place, f"the file has no rows with {', '.join(needed)}")
        if len(frame) and (missing := [column for column in needed if column not in frame]):
            raise InputError.at(place, f"no column {', '.join(missing)}")
        return FeedFile(place, frame)


def _parse(content: bytes, columns: set[str], place: str) -> pd.DataFrame:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(b"\xef\xbb\xbf").strip()
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.decode("cp1252", errors="replace").encode()
    if not content:
        return pd.DataFrame()
    head = content[:1000].splitlines()[0].decode(errors="replace")
    if not any(column in head.casefold() for column in columns):
        raise InputError.at(
            place, f"the first line must name the columns, of which these are read: {', '.join(sorted(columns))}"
        )
    delimiter = max((head.count(mark), mark) for mark in ",;\t")[1]
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):  # on trailing commas
            chunks = pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                usecols=lambda header: header.strip().casefold() in columns,
                dtype=object,
                chunksize=_CHUNK_ROWS,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,  # so that the index counts lines
            )
            parts = [
                rows[rows.ne("").any(axis=1)].astype("category") for rows in (chunk.fillna("") for chunk in chunks)
            ]
    except ValueError as error:
        raise InputError.at(place, f"this is not a table that can be read ({str(error).strip()})") from None
    if not (parts := [part for part in parts if len(part)]):
        return pd.DataFrame()
    joined = {
        header.strip().casefold(): pd.api.types.union_categoricals([part[header] for part in parts])
        for header in parts[0].columns[::-1]
    }
    return pd.DataFrame(joined, index=np.concatenate([part.index for part in parts]))
