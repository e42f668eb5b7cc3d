"""A PNML file as a tree of elements, within limits."""

from pathlib import Path
from xml.etree.ElementTree import Element

from netrisk.io.xml_files import read_xml
from netrisk.notes import Notes

MAX_BYTES = 100 * 1024**2
MAX_ELEMENTS = 3_000_000


def read_document(path: Path, notes: Notes) -> Element:
    return read_xml(
        path, notes, kind="PNML", remedy="Export it again.", max_bytes=MAX_BYTES, max_elements=MAX_ELEMENTS
    )
