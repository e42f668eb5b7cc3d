"""Size and smoothness of a synthetic 100,000-link map: python -m scripts.benchmarks.map

The peer is Leaflet's own canvas renderer, with one polyline a link, in the same browser.
"""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import shapely

import netrisk as nr
from netrisk.study.running import demo_file
from scripts.benchmarks.synthetic import road_like_network
from scripts.tools.browser import chromium

NODES = 72_000

RECORD_FRAMES = """() => {
    window.frames_ms = [];
    let last = performance.now();
    const tick = (now) => { frames_ms.push(now - last); last = now; requestAnimationFrame(tick); };
    requestAnimationFrame(tick);
}"""
TIME_REPAINT = """async () => {
    const frame = () => new Promise(requestAnimationFrame), times = [];
    for (const step of [40, -40, 40, -40, 40]) {
        await frame();
        const start = performance.now();
        map_netrisk.panBy([step, 0], { animate: false });
        await frame();
        await frame();
        times.push(performance.now() - start);
    }
    return times;
}"""
USE_POLYLINES = """(lines) => {
    map_netrisk.eachLayer((layer) => layer.remove());
    for (const line of lines) L.polyline(line, { weight: 1 }).addTo(map_netrisk);
}"""


def measure(page: Any, name: str) -> float:
    repaint_ms: float = statistics.median(page.evaluate(TIME_REPAINT))
    page.mouse.move(700, 400)
    page.mouse.down()
    page.evaluate(RECORD_FRAMES)
    page.mouse.move(1000, 500, steps=90)
    frames_ms = page.evaluate("frames_ms.slice(1)")
    page.mouse.up()
    page.wait_for_timeout(2000)
    slow_ms = statistics.quantiles(frames_ms, n=20)[-1]
    print(
        f"{name}: 95% of frames within {slow_ms:.0f} ms while dragging; {repaint_ms:.0f} ms to repaint after"
    )
    return repaint_ms


def main() -> None:
    network = road_like_network(NODES)
    lon, lat = network.nodes[["lon", "lat"]].median()
    impact = nr.impact_index(
        network, nr.build_hierarchy(network), nr.hazards.circle(lon, lat, radius_m=30_000)
    )
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        nr.run_study(demo_file("texas"), scratch)
        path = Path(scratch, "map.html")
        print(f"Texas: {path.stat().st_size / 1e6:.2f} MB (target: under 5)")
        nr.explore(impact).save(path)
        print(f"{len(network.links):,} links: {path.stat().st_size / 1e6:.2f} MB (target: under 20)")
        times: list[float] = []
        for name in ("netrisk", "Leaflet polylines"):
            page = browser.new_page(viewport={"width": 1400, "height": 900})
            page.goto(path.as_uri())
            if times:
                lines = [shapely.get_coordinates(line)[:, ::-1].tolist() for line in network.links.geometry]
                page.evaluate(USE_POLYLINES, lines)
            times.append(measure(page, name))
            page.close()
        print(f"Repainting is {times[1] / times[0]:.1f}x as fast as the peer")


if __name__ == "__main__":
    main()
