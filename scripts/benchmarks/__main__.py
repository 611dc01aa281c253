"""Speed and memory, each as a ratio to a peer that is measured in the same run."""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

PARTS = {
    "solver": "designs a second and a whole run, against an EPANET toolkit loop",
    "size": "time and memory from 100 to 10,000 pipes, against EPANET",
    "tracking": "the 20-seed command and the 600-run study, against bare MLflow scripts",
    "scaling": "two Dask workers against one, and 6,000 runs against 600 (15 minutes)",
    "pumped": "one instant of networks with devices, against a toolkit loop (2 minutes)",
    "periods": "searches over whole periods: speed against a toolkit loop, and costs (35 minutes)",
    "standard": "fires and outages, against a toolkit loop and a longer search (45 minutes)",
    "fronts": "algorithm=pareto against the published fronts and NSGA-II (160 minutes)",
    "baselines": "de, pso, dds and ga against a toolkit loop, and their hits on Hanoi (3 minutes)",
    "tuning": "tuning jobs against irace, where that is installed (three hours of one core)",
    "records": "the guided STA against published costs (an hour of one core)",
    "bounds": "lower bounds against the cheapest designs known (ten minutes of one core)",
}

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    listing = "\n".join(f"  {name:10}{meaning}" for name, meaning in PARTS.items())
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=f"{__doc__}\n\nparts:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: the first three")
    shared = Path(__file__).resolve().parents[3] / "shared" / "networks"
    parser.add_argument(
        "--data",
        type=Path,
        default=shared if shared.is_dir() else None,
        help="a folder with the public networks' files; by default they are fetched",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    from stawdn.network.public import cache_folder

    if arguments.data:
        os.environ["STAWDN_DATA"] = str(arguments.data.resolve())
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in arguments.parts or list(PARTS)[:3]:
        print(f"\n{part}: {PARTS[part]}", flush=True)
        import_module(part).main(cache_folder())
