"""The options of `read_network`, as they travel to the reader of each format."""

from dataclasses import dataclass

from netrisk._core.checks import refuse_unused
from netrisk.io.layers import LayerSource


@dataclass(frozen=True)
class NetworkOptions:
    """None stands for an option that was not given."""

    node_table: LayerSource | None
    classes: list[str] | None
    crs: object
    length_unit: str | None
    snap_m: float | None
    split_crossings: bool
    simplify: bool | None
    merge_m: float | None

    @property
    def by_drawing(self) -> bool:
        return self.snap_m is not None or self.split_crossings

    def refuse(self, what: str, *names: str) -> None:
        options = {name: getattr(self, name) for name in names}
        refuse_unused(options, f"does not apply to {what}. Leave it out")
