"""The system graph where Graphviz is missing: the buses as bars, and each block in a row with arrows to them."""

from collections.abc import Mapping

from revoletion.evaluation.results import BlockInfo, SystemGraph

_MARGIN, _BUS_GAP, _ROW, _BLOCK_WIDTH, _BLOCK_HEIGHT = 30, 70, 50, 260, 38  # points
_INK = "#343c47"
_NOTE = "For the parts inside each block, install the extra: pip install 'revoletion[graph]'"


def plain_graph_pdf(title: str, blocks: tuple[BlockInfo, ...], graph: SystemGraph, fills: Mapping[str, str]) -> bytes:
    buses = [position for position, node in enumerate(graph.nodes) if not node.owner]
    columns = {bus: _MARGIN + _BLOCK_WIDTH + _BUS_GAP * (number + 1) for number, bus in enumerate(buses)}
    width, height = max([420, *columns.values()]) + 2 * _MARGIN, _ROW * (len(blocks) + 2) + _MARGIN
    top = height - _MARGIN - _ROW
    marks = [_text(_MARGIN, height - _MARGIN, 14, title), _text(_MARGIN, _MARGIN / 2, 8, _NOTE)]
    for bus, x in columns.items():
        marks += [
            _box(x - 3, _MARGIN + 15, 6, top - _MARGIN - 15, _INK),
            _text(x - 8, top + 8, 12, graph.nodes[bus].name),
        ]

    for row, block in enumerate(blocks):
        y, right = top - _ROW * (row + 0.5), _MARGIN + _BLOCK_WIDTH
        parts = f", {len(block.parts)} {'markets' if block.role == 'grid' else 'units'}" if block.parts[1:] else ""
        marks += [
            _box(_MARGIN, y - _BLOCK_HEIGHT / 2, _BLOCK_WIDTH, _BLOCK_HEIGHT, fills[block.name]),
            _text(_MARGIN + 8, y + 3, 12, block.name),
            _text(_MARGIN + 8, y - 12, 9, block.class_name + parts),
        ]
        owners = {block.name, *block.parts}
        feeds = {target for source, target in graph.edges if graph.nodes[source].owner in owners}
        draws = {source for source, target in graph.edges if graph.nodes[target].owner in owners}
        linked = [bus for bus in buses if bus in feeds | draws]
        for number, bus in enumerate(linked):
            level, x = y + _BLOCK_HEIGHT * (0.5 - (number + 1) / (len(linked) + 1)), columns[bus] - 3
            marks.append(_box(right, level - 0.5, x - right, 1, _INK))
            marks += ([_arrowhead(x, level, 1)] if bus in feeds else []) + (
                [_arrowhead(right, level, -1)] if bus in draws else []
            )
    return _pdf(width, height, "\n".join(marks).encode())


def _colour(colour: str) -> str:
    return " ".join(f"{part / 255:.3f}" for part in bytes.fromhex(colour[1:])) + " rg"


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f"{_colour(colour)} {x:.1f} {y:.1f} {width:.1f} {height:.1f} re f"


def _arrowhead(x: float, y: float, direction: int) -> str:
    back = x - 9 * direction
    return f"{_colour(_INK)} {x:.1f} {y:.1f} m {back:.1f} {y + 4:.1f} l {back:.1f} {y - 4:.1f} l f"


def _text(x: float, y: float, size: int, text: str) -> str:
    """In hexadecimal, so that no name can pass for a command. The built-in fonts have western letters only."""
    return f"{_colour(_INK)} BT /F {size} Tf {x:.1f} {y:.1f} Td <{text.encode('cp1252', 'replace').hex()}> Tj ET"


def _pdf(width: float, height: float, drawing: bytes) -> bytes:
    """A document of one page."""
    font = b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>"
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 %d %d]/Contents 4 0 R/Resources<</Font<</F %b>>>>>>"
        % (width, height, font),
        b"<</Length %d>>\nstream\n%b\nendstream" % (len(drawing), drawing),
    ]
    content, index = b"%PDF-1.4\n", b"xref\n0 5\n0000000000 65535 f \n"
    for number, body in enumerate(objects, start=1):
        index += b"%010d 00000 n \n" % len(content)
        content += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    return content + index + b"trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % len(content)
