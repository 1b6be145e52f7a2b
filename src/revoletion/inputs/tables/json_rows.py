"""From a JSON list of objects, as web services export their tables, to rows of cells."""

import json

from revoletion.inputs.tables.delimited import CELL_END, Rows


def split_json(content: bytes) -> Rows | None:
    """The keys and then each object, counted as lines. None if the content is no such list, bare or in an object."""
    if not content[:256].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b"[", b"{")):
        return None
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return None
    lists = [
        own
        for own in (document.values() if isinstance(document, dict) else [document])
        if isinstance(own, list) and own and all(isinstance(entry, dict) for entry in own)
    ]
    if len(lists) != 1:
        return None
    keys = list(dict.fromkeys(key for entry in lists[0] for key in entry))
    rows = [keys, *([entry.get(key) for key in keys] for entry in lists[0])]
    return range(1, len(rows) + 1), [CELL_END.join(map(_cell, row)) for row in rows]


def _cell(value: object) -> bytes:
    text = "" if value is None or isinstance(value, list | dict) else str(value)
    return text.encode(errors="replace").replace(CELL_END, b" ").replace(b"\0", b" ")
