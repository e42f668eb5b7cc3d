"""How the command line spells the options that the library's messages name."""

# Where a flag is not the keyword with hyphens
_FLAGS = {
    "column": "intensity-column",
    "columns": "column",
    "committed": "commit",
    "hazards": "hazard",
    "horizon_days": "horizon",
    "ids": "nodes",
    "interval_s": "interval",
    "lost_trip_h": "lost-trip-hours",
    "pairs": "source and --target",
    "ruled_out": "rule-out",
    "values": "value",
}


def as_flag(name: str, value: str) -> str:
    if name == "network":
        return "NETWORK"
    flag = "--" + _FLAGS.get(name, name.removesuffix("_m").replace("_", "-"))
    return flag if value in ("", "true") else f"{flag} {value}"
