"""Colours. Ramps fall steadily in lightness, so that they read without colour vision and in grey print."""

INK = "#1f2429"
QUIET_ROAD = "#a9adb0"
HAZARD = "#14457a"
ACCENT = "#b3282d"

# From "none" to "high"
IMPACT_ROADS = (QUIET_ROAD, "#d9a62e", "#e0782a", "#bf3330", "#5f0f33")
IMPACT_AREAS = ("#f8f6f1", "#fcefc0", "#fbd29a", "#f0a088", "#c1708a")
BLUES = (QUIET_ROAD, "#7fb1d3", "#3a7fb8", "#14457a", "#081f3d")

# Unknown, good, fair, poor
CONDITIONS = ("#c4c7c9", "#7fb1d3", "#e0a23a", "#8c1430")
_STATES = ("#d3e6f0", "#a5c8dd", "#e6b455", "#dc7229", "#b3282d", "#530c2c")

SCENARIOS = {"today": "#8a8f94", "future": ACCENT, "policy": "#e0a23a", "plan": HAZARD}

# Paul Tol's "muted" set, made to stay distinct under colour blindness
CLUSTERS = ("#332288", "#cc6677", "#117733", "#999933", "#aa4499", "#44aa99", "#882255", "#88ccee", "#ddcc77")


def state_ramp(states: int) -> list[str]:
    """From the best state to the worst."""
    from matplotlib.colors import LinearSegmentedColormap, to_hex

    ramp = LinearSegmentedColormap.from_list("states", _STATES, N=states)
    return [to_hex(ramp(state)) for state in range(states)]


def tint(colour: str, strength: float) -> str:
    """A colour thinned with white."""
    channels = (255 - strength * (255 - int(colour[at : at + 2], 16)) for at in (1, 3, 5))
    return "#" + "".join(f"{round(channel):02x}" for channel in channels)
