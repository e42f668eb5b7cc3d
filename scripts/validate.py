"""Print published against computed values as a Markdown table, and exit with 1 on a miss.

python scripts/validate.py
"""

import sys
import warnings
from pathlib import Path


def table() -> tuple[str, bool]:
    from netrisk import NetriskWarning
    from scripts.validation.bridges import bridge_checks
    from scripts.validation.choice import choice_checks
    from scripts.validation.components import component_checks
    from scripts.validation.connectivity import connectivity_checks
    from scripts.validation.earthquakes import earthquake_checks
    from scripts.validation.equilibrium import equilibrium_checks
    from scripts.validation.fragility import fragility_checks
    from scripts.validation.losses import loss_checks
    from scripts.validation.maintenance import maintenance_checks
    from scripts.validation.resilience import resilience_checks
    from scripts.validation.retrofit import retrofit_checks
    from scripts.validation.shocks import shock_checks
    from scripts.validation.traffic import traffic_checks

    with warnings.catch_warnings(action="ignore", category=NetriskWarning):
        checks = [
            *bridge_checks(),
            *shock_checks(),
            *earthquake_checks(),
            *fragility_checks(),
            *loss_checks(),
            *connectivity_checks(),
            *equilibrium_checks(),
            *traffic_checks(),
            *resilience_checks(),
            *retrofit_checks(),
            *maintenance_checks(),
            *choice_checks(),
            *component_checks(),
        ]
    lines = [
        "| Case | Source | Expected | Computed | Tolerance | Allowing for | Met |",
        "|---|---|---|---|---|---|---|",
    ]
    for check in checks:
        numbers = [
            f"{each:.0f}" if 1e5 <= each < 1e7 and check.tolerance == 0.5 else f"{each:.5g}"
            for each in (check.expected, check.computed)
        ]
        tolerance, met = ("", "not tested") if check.tolerance is None else (f"{check.tolerance:.2g}", "yes")
        cells = check.case, check.source, *numbers, tolerance, check.why, met if check.passed else "NO"
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines), all(check.passed for check in checks)


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parent.parent)  # so that it also runs as a plain file
    text, passed = table()
    print(text)
    sys.exit(0 if passed else 1)
