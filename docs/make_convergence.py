"""Makes the plot in method.md from data/: python docs/make_convergence.py"""

from pathlib import Path

from matplotlib.figure import Figure

import fastpie
from fastpie.io import read_image

DOCS = Path(__file__).parent
LINES = [("multigrid", "multigrid", "cycles", "o-"), ("sor", "SOR", "sweeps", "-")]


def main() -> None:
    images = (read_image(DOCS.parent / "data" / f"{n}.png") for n in ("cat", "coffee", "cat-mask"))
    system = fastpie.assemble(*images, center=(143, 288), mode="mixed")
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for solver, name, unit, style in LINES:
        solution = system.solve(solver=solver)
        count = solution.iterations
        axes.plot(
            range(1, count + 1), solution.errors, style, ms=4, label=f"{name}: {count} {unit}"
        )
    axes.axhline(0.5, color="0.4", linestyle=":", label="half a level of uint8")
    axes.set(xlabel="iteration", ylabel="estimated largest error, in levels", yscale="log")
    axes.set_title(f"{len(system.b):,} unknowns", fontsize="medium")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(DOCS / "convergence.png", dpi=100)


if __name__ == "__main__":
    main()
