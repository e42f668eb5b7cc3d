"""Downloads go to a mock of Nominatim and Overpass on loopback."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import osmnx
import pytest
import shapely

import netrisk as nr
from netrisk.cli import main
from netrisk.network.readers import download
from tests.network.readers.test_osm import ROAD, overpass

WAYS = [
    ([1, 2, 3, 4], ROAD),
    ([2, 9], ROAD | {"oneway": "-1"}),
    ([4, 5], {"highway": "motorway", "bridge": "yes"}),
]
BOX = (0, -0.01, 0.01, 0.01)
TOWN = {
    "place_id": 1, "osm_type": "relation", "osm_id": 1, "lat": "0", "lon": "0", "importance": 1,
    "display_name": "Town", "boundingbox": ["-0.01", "0.01", "0", "0.01"],
    "geojson": shapely.geometry.mapping(shapely.box(*BOX)),
}  # fmt: skip


class Mock(BaseHTTPRequestHandler):
    def answer(self, request, body):
        self.server.requests.append(request)
        status, body = self.server.script.pop(0) if self.server.script else (200, body)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.answer(self.path, json.dumps([TOWN] if "Town" in self.path else []).encode())

    def do_POST(self):
        self.answer(
            unquote_plus(self.rfile.read(int(self.headers["Content-Length"])).decode()), overpass(WAYS)
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Mock) as mock:
        mock.requests, mock.script = [], []
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        for name in ("NETRISK_OVERPASS_URL", "NETRISK_NOMINATIM_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{mock.server_port}")
        monkeypatch.setenv("NETRISK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
        yield mock
        mock.shutdown()


def test_download_equals_the_same_data_in_a_file(server, tmp_path):
    (tmp_path / "a.json").write_bytes(overpass(WAYS))
    downloaded, read = nr.download_network("Town").links, nr.read_network(tmp_path / "a.json").links
    assert len(read) == 4
    ordered = (
        links.drop(columns="link_id").sort_values(["from_node_id", "to_node_id"], ignore_index=True)
        for links in (downloaded, read)
    )
    assert next(ordered).equals(next(ordered))


def test_a_home_that_cannot_be_written_only_costs_the_cache(server, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NETRISK_CACHE")
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))
    assert len(nr.download_network(bbox=BOX).links)
    with pytest.raises(nr.InputError, match="cannot keep downloads"):
        nr.download_network(bbox=BOX, cache=tmp_path / "file")


def test_second_download_comes_from_the_cache(server, tmp_path):
    for _ in range(2):
        nr.download_network(bbox=BOX)
    assert len(server.requests) == 1
    nr.download_network(bbox=BOX, cache=tmp_path / "other")
    assert len(server.requests) == 2


def test_only_the_classes_asked_for_are_requested(server):
    assert len(nr.download_network(bbox=BOX, classes=["motorway"]).links) == 1
    assert "^(motorway|motorway_link)$" in server.requests[0]


def test_busy_server_is_asked_again(server):
    server.script = [(429, b""), (504, b""), (200, b"<html>")]
    assert len(nr.download_network(bbox=BOX).links) == 4
    assert len(server.requests) == 4


@pytest.mark.parametrize("where", [{"bbox": BOX}, {"place": "Town"}])
def test_retries_are_bounded(server, where):
    server.script = [(429, b"")] * 10
    with pytest.raises(nr.NetriskError, match="2 tries: it answered 429"):
        nr.download_network(**where, retries=1)
    assert len(server.requests) == 2


def test_partial_answer_is_refused_and_not_cached(server):
    server.script = [(200, overpass(WAYS[:1], remark="runtime error: Query timed out"))]
    with pytest.raises(nr.InputError, match="timed out"):
        nr.download_network(bbox=BOX)
    assert len(nr.download_network(bbox=BOX).links) == 4


def test_unknown_place_empty_area_and_bad_box(server):
    with pytest.raises(nr.InputError, match="no boundary for 'Nowhere'"):
        nr.download_network("Nowhere")
    server.script = [(200, b'{"elements": []}')]
    with pytest.raises(nr.InputError, match="no road"):
        nr.download_network(bbox=BOX)
    with pytest.raises(nr.InputError, match="west, south, east, north"):
        nr.download_network(bbox=(1, 0, 0, 1))


def test_osmnx_is_left_as_it_was(server):
    before = dict(vars(osmnx.settings)), socket.getaddrinfo
    nr.download_network(bbox=BOX)
    assert (vars(osmnx.settings), socket.getaddrinfo) == before


def test_command_line(server, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["network", "--bbox", ",".join(map(str, BOX)), "-o", str(tmp_path / "out")])
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["network"]["bridge_links"] == 1
