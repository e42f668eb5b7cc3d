"""Time `read_network` against `osmnx.graph_from_xml` on the same ways, written as OSM XML.

python -m scripts.benchmarks.osm ../shared/data/osm/imperial.osm.pbf
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import osmium
import osmnx

import netrisk as nr
from netrisk.network.readers.osm_tags import highway_classes

TARGET_RATIO = 8
ROUNDS = 5


def write_roads_xml(extract: Path, target: Path) -> int:
    """Write the drivable ways with their nodes, less those with a missing node, which osmnx refuses."""
    classes = highway_classes(None)
    ways: set[int] = set()
    nodes: set[int] = set()
    item: Any
    present = {item.id for item in osmium.FileProcessor(extract, osmium.osm.NODE)}
    for item in osmium.FileProcessor(extract, osmium.osm.WAY):
        is_road = item.tags.get("highway") in classes and item.tags.get("area") != "yes"
        if is_road and present.issuperset(refs := [node.ref for node in item.nodes]):
            ways.add(item.id)
            nodes.update(refs)
    with osmium.SimpleWriter(target) as writer:
        for item in osmium.FileProcessor(extract, osmium.osm.NODE | osmium.osm.WAY):
            if item.id in (nodes if item.is_node() else ways):
                writer.add(item)
    return len(ways)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(extract: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        xml = Path(folder, "roads.osm")
        print(f"{write_roads_xml(extract, xml):,} ways, {xml.stat().st_size / 1e6:.1f} MB of XML")
        readers = (lambda: nr.read_network(xml)), (lambda: osmnx.graph_from_xml(xml, retain_all=True))
        rounds = [[seconds(reader) for reader in readers] for _ in range(1 + ROUNDS)][1:]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    print(f"netrisk {ours:.2f} s, osmnx {theirs:.2f} s: {theirs / ours:.1f}x (target {TARGET_RATIO}x)")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
