"""`netrisk bridges`."""

from netrisk.cli.inputs import inventory_and_roads
from netrisk.cli.options import (
    BridgeSource,
    InventoryOptions,
    OutputOptions,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def bridges(source: BridgeSource, options: InventoryOptions, output: OutputOptions) -> None:
    """Read a bridge inventory, classify it, and match it to the roads."""

    def analyse(announce: Announce) -> Reportable:
        from netrisk.report.analyses.bridges import inventory_report

        return inventory_report(*inventory_and_roads(source, options, announce))

    run(analyse, output)
