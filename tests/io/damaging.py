"""Ways to damage a file. Each takes its bytes and a `random.Random`."""

import json
import re
import tomllib

CELLS = (
    *("", " ", "nan", "inf", "-inf", "1e999", "1e308", "-1e308", "1e-320", "9" * 25, "9" * 5000, "-1", "0"),
    *(
        "0.5",
        "1e9",
        "text",
        "true",
        "\uff12",
        "²",
        "٣",
        "1,5",
        '"',
        "'",
        "=1+1",
        "2020-13-45",
        "0001-01-01",
        "é" * 300,
    ),
    *("geometry", "POINT (1 2)", "LINESTRING EMPTY", "LINESTRING (0 0, 0 0)", "LINESTRING (nan 0, 1 1)"),
)
VALUES = (
    *(
        True,
        "",
        "text",
        "1",
        "a\0b",
        "~nobody-here/a",
        ".",
        "x" * 5000,
        "a.toml",
        "\ud800",
        None,
        0,
        -1,
        0.5,
        1e308,
    ),
    *(
        -1e308,
        1e-320,
        10**30,
        10**400,
        float("nan"),
        float("inf"),
        [],
        [[]],
        [1],
        ["a"],
        [1, 2],
        [[1, 2], [3]],
    ),
    *([1e308] * 4, [1e-320] * 4, [True] * 4, [{}], {}, {"a": 1}, {"family": []}, {"1": "a"}, {"²": 1}),
)
CELL = rb'"[^"\n<>=]*"(?=[ />])|[^\s,;:<>"=]+|(?<=,)(?=[,\n])'


def cut_short(content, random):
    return content[: random.randrange(len(content))]


def bytes_changed(content, random):
    changed = bytearray(content)
    # Most of a GeoPackage is padding, so aim at what is not.
    filled = [at for at, byte in enumerate(content) if byte]
    for at in random.choices(filled, k=random.choice([1, 1, 3, 1 + len(content) // 3000])):
        near = min(at + random.choice([0, 0, 1, 3]), len(content) - 1)
        changed[near] = random.choice([0, 127, 255, content[near] ^ 1 << random.randrange(8)])
    return bytes(changed)


def stretch_lost_or_doubled(content, random):
    start = random.randrange(len(content))
    end = start + random.choice([1, 2, 8, 50])
    return content[:start] + content[start:end] * random.choice([0, 2]) + content[end:]


def line_lost_or_doubled(content, random):
    lines = content.splitlines(keepends=True)
    lines[random.randrange(len(lines))] *= random.choice([0, 2])
    return b"".join(lines)


def cell_replaced(content, random):
    return with_cell(content, random.choice(list(re.finditer(CELL, content))), random.choice(CELLS))


def with_cell(content, cell, text):
    quote = b'"' * cell[0].startswith(b'"')
    return content[: cell.start()] + quote + text.encode() + quote + content[cell.end() :]


def value_replaced(content, random):
    return with_value(content, random.choice(list(places(parsed(content)))), random.choice(VALUES))


def parsed(content):
    return json.loads(content) if content.startswith(b"{") else tomllib.loads(content.decode())


def places(value, path=()):
    """The keys that lead to each value of a document, tables and lists included."""
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


def with_value(content, place, value):
    inner = document = parsed(content)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    if content.startswith(b"{"):
        return json.dumps(document).encode()
    return "".join(f"{key} = {_toml(item)}\n" for key, item in document.items()).encode()


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return "2020-01-01" if value is None else repr(value) if isinstance(value, float) else json.dumps(value)


OF_BYTES = (cut_short, bytes_changed, stretch_lost_or_doubled)
OF_TEXT = (*OF_BYTES, line_lost_or_doubled, cell_replaced, cell_replaced, cell_replaced)
OF_DOCUMENTS = (*OF_TEXT, *[value_replaced] * 7)
