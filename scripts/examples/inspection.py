"""When to inspect an invented steel girder whose flange corrodes."""

from netrisk import planning, reliability


def main() -> None:
    rust = planning.Defect("flange", lambda x, age: x["rate"] * (age - 5).clip(0), limit_mm=1.5, scale_mm=0.7)
    front = planning.inspection_front(
        {"rust": rust},
        lambda sizes, x: x["strength"] * (1 - sizes["rust"] / 20),
        {
            "rate": reliability.random_input("weibull", mean=0.12, cov=0.5),
            "strength": reliability.random_input("lognormal", mean=3000, cov=0.1),
        },
        load=reliability.random_input("gumbel", mean=1200, cov=0.2),
        consequence=5e6,
        repair_costs={"flange": 40_000},
        max_inspections=2,
        min_gap_years=8,
        samples=500,
    )
    print(front.round(2))


if __name__ == "__main__":
    main()
