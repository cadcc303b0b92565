"""GraphML, yEd's included. Entities are refused, never expanded."""

from __future__ import annotations

import io
import re
from typing import Any
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from netavail.errors import NetavailError, Place, Source
from netavail.readers.text import DEEPEST, too_large
from netavail.readers.topologies.drawing import Drawing, Line, Vertex, is_true


def _typed(text: str, kind: str) -> Any:
    try:
        return int(text) if kind in ("int", "long") else float(text) if kind in ("float", "double") else text.strip()
    except ValueError:
        return text.strip()


class _Handler(ContentHandler):
    _locator: Any

    def __init__(self, name: str) -> None:
        super().__init__()
        self.drawing, self.graphs = Drawing(name), 0
        self._keys: dict[str, dict[str, str]] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._holders = [self.drawing.attributes]
        self._text: list[str] = []

    def _fault(self, cause: str, remedy: str) -> NetavailError:
        return NetavailError(cause, remedy, self._place())

    def _place(self) -> Place:
        return Place(Source(self.drawing.name), self._locator.getLineNumber())

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag, given, self._text = name.rpartition(":")[2], dict(attrs.items()), []
        if not self._open and tag != "graphml":
            raise self._fault("this XML is not GraphML", "Export GraphML or GML; from SNDlib, take the native format.")
        if len(self._open) >= DEEPEST:
            raise too_large(self.drawing.name, f"elements are nested more than {DEEPEST} deep")
        if tag == "hyperedge":
            raise self._fault("a hyperedge is not a link", "Draw it as a node with a link to each of its ends.")
        if any(
            field not in given for field in {"node": ["id"], "edge": ["source", "target"], "key": ["id"]}.get(tag, ())
        ):
            raise self._fault(f"this {tag} lacks its {'source or target' if tag == 'edge' else 'id'}", "Add it.")
        self.graphs += tag == "graph" and len(self._open) == 1
        if tag == "key":
            self._keys[given["id"]] = given
        elif tag == "node":
            self._holders.append(dict(self._defaults[tag]))
            self.drawing.vertices.append(Vertex(given["id"], self._holders[-1], self._place()))
        elif tag == "edge":
            self._holders.append(self._defaults[tag] | ({"id": given["id"]} if "id" in given else {}))
            usual = next((outer.get("edgedefault") for kind, outer in reversed(self._open) if kind == "graph"), None)
            line = Line(
                given["source"],
                given["target"],
                self._holders[-1],
                is_true(given.get("directed", usual)),
                self._place(),
            )
            self.drawing.lines.append(line)
        elif tag == "Geometry" and len(self._holders) > 1:
            self._holders[-1].update(x=_typed(given.get("x", ""), "float"), y=_typed("-" + given.get("y", ""), "float"))
        self._open.append((tag, given))

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        (tag, given), text, self._text = self._open.pop(), "".join(self._text), []
        if tag in ("node", "edge"):
            self._holders.pop()
        elif tag in ("data", "default") and text.strip():
            key = (
                self._keys.get(given.get("key", ""), {"id": given.get("key", "")})
                if tag == "data"
                else self._open[-1][1]
            )
            holders = [found for kind, found in self._defaults.items() if key.get("for", "all") in (kind, "all")]
            for holder in [self._holders[-1]] if tag == "data" else holders:
                holder[key.get("attr.name") or key.get("id", "")] = _typed(text, key.get("attr.type", "string"))
        elif tag in ("NodeLabel", "EdgeLabel") and text.strip():
            self._holders[-1].setdefault("label", text.strip())


def read_graphml(text: str, name: str) -> Drawing:
    handler = _Handler(name)
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        sax.parse(io.BytesIO(body.encode()), handler)
    except SAXParseException as error:
        place = Place(Source(name, body), error.getLineNumber() or 0, (error.getColumnNumber() or 0) + 1)
        raise NetavailError(
            f"this is not well-formed XML: {error.getMessage()}", "Mend it, or export it again.", place
        ) from None
    except DefusedXmlException:
        remedy = "Remove the DOCTYPE, and write the text out in full."
        raise NetavailError(
            "the file uses XML entities or an outside DTD, which are never expanded", remedy, Place(Source(name))
        ) from None
    if handler.graphs != 1:
        raise NetavailError(f"the file holds {handler.graphs} graphs", "It needs one <graph>.", Place(Source(name)))
    return handler.drawing
