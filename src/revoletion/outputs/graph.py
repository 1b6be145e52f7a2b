"""The oemof.solph graph of a scenario as a PDF, grouped by block."""

import html
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from revoletion.common.warnings import logger
from revoletion.evaluation.results import BlockInfo, ScenarioResult
from revoletion.outputs.colours import colours_of, tint
from revoletion.outputs.graph_plain import plain_graph_pdf

_PARTS_SHOWN = 3  # of a block with more than one beyond that
_SHAPES = {"Bus": "ellipse", "Source": "invhouse", "Sink": "house", "GenericStorage": "cylinder"}
_INK = "#343c47"
_FONT = {"fontname": "Helvetica", "fontcolor": _INK}
_KEY = "ellipse: bus     box: converter     cylinder: storage     pointing down: source     pointing up: sink"


def system_graph_pdf(result: ScenarioResult) -> bytes:
    """The graph of the first horizon. A scenario that has no optimum has one too."""
    if result.graph is None:
        raise ValueError(f"scenario {result.name} has no system graph: its model was not built")
    colours = colours_of(result.blocks)
    try:
        import pygraphviz  # its wheel holds Graphviz
    except ImportError:
        fills = {name: tint(colour, 0.3) for name, colour in colours.items()}
        return plain_graph_pdf(result.name, result.blocks, result.graph, fills)
    title = f"{_label(result.name)}\\n{_KEY}\\n "
    drawing = pygraphviz.AGraph(directed=True, strict=False)
    drawing.graph_attr.update(label=title, labelloc="t", rankdir="LR", nodesep=0.2, ranksep=0.45, pad=0.3, **_FONT)
    drawing.node_attr.update(style="filled", fillcolor="white", color=_INK, fontsize=11, height=0.35, **_FONT)
    drawing.edge_attr.update(color="#6b7682", arrowsize=0.7)

    groups: dict[str, Any] = {}
    for number, block in enumerate(result.blocks):
        groups |= _add_groups(drawing, f"cluster_{number}", block, colours[block.name])
    hidden = {part for block in result.blocks for part in block.parts} - groups.keys()
    for position, node in enumerate(result.graph.nodes):
        shape = _SHAPES.get(node.kind, "box")
        if not node.owner:
            bus = {"fillcolor": _INK, "fontcolor": "white", "fontsize": 16, "height": 0.7}
            drawing.add_node(position, label=_label(node.name), shape=shape, **bus)
        elif node.owner not in hidden:
            groups.get(node.owner, drawing).add_node(position, label=_label(node.name), shape=shape)

    edges = dict.fromkeys(edge for edge in result.graph.edges if all(map(drawing.has_node, edge)))
    for source, target in edges:
        if (target, source) not in edges:
            drawing.add_edge(source, target)
        elif source < target:
            drawing.add_edge(source, target, dir="both")
    with _native_messages_logged():
        return drawing.draw(format="pdf", prog="dot")


@contextmanager
def _native_messages_logged() -> Iterator[None]:
    """The wheel's font library writes harmless complaints about the system's font setup straight to the terminal."""
    with tempfile.TemporaryFile() as messages:
        terminal = os.dup(2)
        os.dup2(messages.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
            messages.seek(0)
            if text := messages.read().decode(errors="replace").strip():
                logger.debug("Graphviz: %s", text)


def _add_groups(drawing: Any, key: str, block: BlockInfo, colour: str) -> dict[str, Any]:
    """The frames of a block and of those of its markets or units that are shown, by owner."""
    shown = block.parts if len(block.parts) <= _PARTS_SHOWN + 1 else block.parts[:_PARTS_SHOWN]
    label = f"{_label(block.name)}\\n{block.class_name}"
    if not block.buses:
        shown = ()
    elif len(shown) < len(block.parts):
        label += f"\\n{len(shown)} of {len(block.parts)} {'markets' if block.role == 'grid' else 'units'} shown"
    look = {"style": "rounded,filled", "color": colour, "fontsize": 12}
    frame = drawing.add_subgraph(name=key, label=label, fillcolor=tint(colour, 0.22), **look)
    if not block.buses:
        frame.add_node(key + "_note", label=f"{len(block.parts)} units, no energy flows", shape="plain", style="")
    return {block.name: frame} | {
        part: frame.add_subgraph(name=f"{key}_{number}", label=_label(part), fillcolor=tint(colour, 0.08), **look)
        for number, part in enumerate(shown)
    }


def _label(text: str) -> str:
    """Graphviz would read backslashes and entities, and a label in angle brackets as markup."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return html.escape(printable).replace("\\", "\\\\")
