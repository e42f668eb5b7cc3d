"""An XML file as a tree of elements without namespaces, within limits."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import marked_encoding, read_bytes, read_text

MAX_NESTING = 100
NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]+)")


class _BoundedBuilder(TreeBuilder):
    def __init__(self, max_elements: int) -> None:
        super().__init__()
        self.max_elements, self.elements, self.depth = max_elements, 0, 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.depth += 1
        self.elements += 1
        if self.depth > MAX_NESTING or self.elements > self.max_elements:
            raise ParseError(f"the limits are {self.max_elements:,} elements, nested {MAX_NESTING} deep")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(
    path: Path, notes: Notes, *, kind: str, remedy: str, max_bytes: int, max_elements: int
) -> Element:
    """The root element. Messages call the format `kind`, and end in `remedy`."""
    parser = DefusedXMLParser(target=_BoundedBuilder(max_elements))
    text = _decoded(path, notes, max_bytes).lstrip()
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException as error:
        raise InputError(f"{path} declares XML entities, which are not read. {remedy}") from error
    except (ParseError, ValueError) as error:
        raise InputError(f"{path} cannot be read as {kind} ({error}). {remedy}") from error
    return root


def _decoded(path: Path, notes: Notes, max_bytes: int) -> str:
    content = read_bytes(path, max_bytes)
    # Editors change the encoding and leave the declaration, so that comes after a mark and valid UTF-8.
    declared = None if marked_encoding(content) else _DECLARED.match(content)
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        try:
            return content.decode(encoding)
        except (ValueError, LookupError):
            continue
    return read_text(path, notes)
