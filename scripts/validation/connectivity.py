"""Tables 9 and 10 of Augusti and Ciampoli, "Optimal allocation of resources in risk reduction".

Five bridges, a to e, are left as built (O) or upgraded (I to III), and joined in four ways.
"""

import math
from decimal import Decimal

import pandas as pd

from netrisk.damage.network_reliability import Connectivity, connectivity
from netrisk.network import read_network
from scripts.validation.checks import Check

SOURCE = "Augusti and Ciampoli, Table 10"
BRIDGES = {
    "O at 0.25 g": (0.315, 0.282, 0.56, 0.629, 0.00443),
    "I at 0.25 g": (0.277, 0.0962, 0.471, 0.496, 0.0023),
    "II at 0.25 g": (0.194, 0.0271, 0.349, 0.359, 0.00369),
    "III at 0.25 g": (0.00729, 0.00233, 0.00266, 0.0031, 0.00034),
    "O at 0.35 g": (1, 1, 1, 1, 0.242),
    "I at 0.35 g": (1, 0.872, 1, 1, 0.115),
    "II at 0.35 g": (1, 0.494, 1, 1, 0.122),
    "III at 0.35 g": (0.0302, 0.0154, 0.0114, 0.025, 0.00757),
}
# The ends of the one-way links a to e, from S to D. CO has a sixth link, which cannot fail.
LAYOUTS = {"SE": "SP PQ QR RT TD", "PA": "SD SD SD SD SD", "SP1": "SP PQ QR PR RD", "CO": "SP SQ PD QD QD QP"}
PUBLISHED = {
    "SE": "0.920 0.826 0.674 0.0156 1.00 1.00 1.00 0.0866",
    "PA": "1.39e-4 1.43e-5 2.43e-6 0 0.242 0.100 0.603 1.00e-9",
    "SP1": "0.632 0.465 0.303 0.00764 1.00 1.00 1.00 0.0382",
    "CO": "0.352 0.0712 0.0151 2.32e-5 1.00 0.986 0.775 6.43e-4",
}
CO_ENUMERATED = "0.19813 0.059892 0.013330 2.3141e-5 1.0000 0.88672 0.55573 6.3746e-4"
CORRECTED = {
    ("PA", "III at 0.25 g"): ("4.7622e-14", "enumeration; the table prints 0"),
    ("PA", "II at 0.35 g"): ("0.0603", f"{SOURCE}, which misprints it as 0.603"),
    ("SP1", "O at 0.25 g"): ("0.61147", "enumeration; the table's 0.632 does not follow from its inputs"),
}


def connectivity_checks() -> list[Check]:
    """Each published value. For CO the table holds a bound from the minimal cuts, so both are checked."""
    checks = []
    for name in ("SE", "PA", "SP1"):
        for case, printed in zip(BRIDGES, PUBLISHED[name].split(), strict=True):
            value, source = CORRECTED.get((name, case), (printed, SOURCE))
            checks.append(
                _check(f"Network {name}, {case}", source, value, _solved(name, case).failure_probability)
            )
    cuts = _solved("CO", "O at 0.25 g").minimal_cuts
    for case, printed, exact in zip(BRIDGES, PUBLISHED["CO"].split(), CO_ENUMERATED.split(), strict=True):
        fits = case != "O at 0.25 g"
        source = (
            "enumeration" if fits else f"enumeration; the table's {printed} is neither this nor the bound"
        )
        checks.append(_check(f"Network CO, {case}", source, exact, _solved("CO", case).failure_probability))
        if fits:
            failure = dict(zip("abcde", BRIDGES[case], strict=True))
            bound = 1 - math.prod(1 - math.prod(failure[bridge] for bridge in cut) for cut in cuts)
            checks.append(_check(f"Network CO, {case}, bound from minimal cuts", SOURCE, printed, bound))
    return checks


def _solved(name: str, case: str) -> Connectivity:
    rows = [(link, *ends) for link, ends in zip("abcdef", LAYOUTS[name].split(), strict=False)]
    links = pd.DataFrame(rows, columns=["link_id", "from_node_id", "to_node_id"])
    network = read_network(links.assign(directed=True, length_m=1000.0))
    return connectivity(network, [("S", "D")], failure=dict(zip("abcde", BRIDGES[case], strict=True)))


def _check(case: str, source: str, printed: str, computed: float) -> Check:
    """Allow half a unit in the last printed place."""
    return Check(
        case, source, float(printed), computed, 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    )
