"""Time and memory on generated street grids. Each engine's memory is taken in its own process."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from measure import command, show
from solver import epanet_loop, microseconds, random_designs

import stawdn

SIZES = (100, 1000, 10_000)
_PIPES_A_NODE = 1.25


def street_grid(folder: Path, pipes: int) -> stawdn.Problem:
    """A random spanning tree of a square grid, and further streets until there are `pipes`."""
    rng, side = np.random.default_rng(pipes), round((pipes / _PIPES_A_NODE) ** 0.5)
    streets = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    streets += [(n, n + side) for n in range(side**2 - side)]
    part, tree, spare = np.arange(side**2), [], []
    for a, b in rng.permutation(streets).tolist():
        (spare if part[a] == part[b] else tree).append((a, b))
        part[part == part[a]] = part[b]
    feeds = [(f"R{k}", node) for k, node in enumerate(rng.choice(side**2, 1 + pipes // 2500))]
    lines = ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", *(f"{name} 90" for name, _ in feeds)]
    lines += [
        "[JUNCTIONS]",
        *(f"{n} {rng.uniform(0, 20)} {rng.uniform(0, 0.3)}" for n in range(side**2)),
    ]
    lines += ["[PIPES]"]
    for k, (a, b) in enumerate([*feeds, *tree, *spare][:pipes]):
        lines.append(f"P{k} {a} {b} {rng.uniform(50, 200)} 300 130")
    (folder / "grid.inp").write_text("\n".join(lines))
    (folder / "sizes.csv").write_text("diameter_mm,cost_per_m\n150,30\n200,45\n300,80\n400,130\n")
    return stawdn.load_problem(inp=folder / "grid.inp", costs=folder / "sizes.csv", min_pressure=20)


def main(_: Path) -> None:
    times, memories = [], []
    for pipes in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            times.append(microseconds(street_grid(folder, pipes), max(24, 160_000 // pipes), 5))
            engines = ("stawdn", "epanet")
            usage = [
                command(folder, sys.executable, __file__, engine, str(pipes)) for engine in engines
            ]
            memories.append([float(used.output.split()[-1]) for used in usage])
        print(
            f"  {pipes:6,} pipes: {times[-1][0]:,.1f} us against {times[-1][1]:,.0f} us "
            f"({times[-1][1] / times[-1][0]:.0f}x); "
            f"{memories[-1][0] * 1000:.0f} MB against {memories[-1][1] * 1000:.0f} MB"
        )
    for what, series in (("time", times), ("memory", memories)):
        ours, theirs, *_ = np.divide(series[-1], series[0])
        show(f"growth of {what}, {ours:.3g}x against {theirs:.3g}x", ours / theirs)
    show("GB at 10,000 pipes", memories[-1][0])


if __name__ == "__main__":
    problem = street_grid(Path(), int(sys.argv[2]))
    designs = random_designs(problem, 8)
    if sys.argv[1] == "stawdn":
        (held := stawdn.make_evaluator(problem)).evaluate(designs)
    else:
        (held := epanet_loop(problem, designs))()
    print(psutil.Process().memory_info().rss / 1e9)
