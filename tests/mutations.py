"""Seeded one-line mutations of the verdict, the standards and the statistics, against the tests.

A mutation is made as its module is imported, so no file changes, and kernels that it cannot
affect come from the cache. Processes that a test starts run the true code.
"""

import argparse
import ast
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
_HYDRAULICS = ("tests/hydraulics", "tests/search/supervision", "tests/test_against_judge.py")
# The source of each area, below stawdn/, and the tests that should notice.
AREAS = {
    "the verdict": (
        [
            *("hydraulics/limits/*.py", "hydraulics/verdict.py", "hydraulics/solution.py"),
            *(
                "hydraulics/zones.py",
                "hydraulics/assessment.py",
                "hydraulics/epanet/confirmation.py",
            ),
        ],
        _HYDRAULICS,
    ),
    "the standards": (
        [
            *(f"network/loadings/{name}.py" for name in ("fires", "outages", "cases")),
            *("hydraulics/fire.py", "search/supervision/active_cases.py"),
        ],
        ("tests/network/loadings", *_HYDRAULICS),
    ),
    "the statistics": (["report/stats/*.py"], ("tests/report",)),
}
_OPERATORS = {
    **{ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt, ast.Eq: ast.NotEq},
    **{ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In, ast.And: ast.Or, ast.Or: ast.And},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd},
}
_OPPOSITES = {"min": "max", "any": "all", "argmin": "argmax", "minimum": "maximum"}
_OPPOSITES |= {b: a for a, b in _OPPOSITES.items()}
_SECONDS = 900  # after which a mutation is taken to have made a test hang


class Mutation(NamedTuple):
    area: str
    path: Path
    site: int  # of the file's `sites`


def mutated(node):
    """Another expression in place of this one, or None if it offers no mutation."""
    match node:
        case ast.Compare(left, [op, *more], others) if type(op) in _OPERATORS:
            return ast.Compare(left, [_OPERATORS[type(op)](), *more], others)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return ast.BinOp(left, _OPERATORS[type(op)](), right)
        case ast.BoolOp(op, values):
            return ast.BoolOp(_OPERATORS[type(op)](), values)
        case ast.UnaryOp(ast.Not() | ast.Invert() | ast.USub(), operand):
            return operand
        case ast.Attribute(value, name, ast.Load()) if name in _OPPOSITES:
            return ast.Attribute(value, _OPPOSITES[name], ast.Load())
        case ast.Name(name, ast.Load()) if name in ("min", "max", "any", "all"):
            return ast.Name(_OPPOSITES[name], ast.Load())
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return ast.Constant(number + 1)


def sites(tree):
    """The expressions that can be mutated, outside annotations, each with its top statement."""
    every = [(node, top) for top in tree.body for node in ast.walk(top)]
    hints = (getattr(node, name, None) for node, _ in every for name in ("annotation", "returns"))
    skipped = {inner for hint in filter(None, hints) for inner in ast.walk(hint)}
    return [(node, top) for node, top in every if node not in skipped and mutated(node)]


def parse(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def draw(count, seed):
    """As many from each area, with every site of an area equally likely."""
    rng, drawn = random.Random(seed), []
    for area, (patterns, _) in AREAS.items():
        paths = [path for each in patterns for path in sorted((ROOT / "stawdn").glob(each))]
        every = [Mutation(area, p, site) for p in paths for site in range(len(sites(parse(p))))]
        drawn += rng.sample(every, count // len(AREAS))
    return drawn


def run_tests(mutation):
    """Run an area's tests in this process, with the mutated module in place of the true one."""
    tree, get_code = parse(mutation.path), SourceFileLoader.get_code
    node, _ = sites(tree)[mutation.site]

    class Mutator(ast.NodeTransformer):
        def visit(self, each):
            return ast.copy_location(mutated(node), node) if each is node else super().visit(each)

    code = compile(ast.fix_missing_locations(Mutator().visit(tree)), mutation.path, "exec")
    SourceFileLoader.get_code = lambda loader, name: (
        code if Path(loader.path) == mutation.path else get_code(loader, name)
    )
    return pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", *AREAS[mutation.area][1]])


def is_caught(mutation, command):
    """Run one mutation in a process of its own, and print what became of it."""
    node, top = sites(parse(mutation.path))[mutation.site]
    # A constant may be compiled into a kernel too, so it also gets a cache of its own.
    is_constant = isinstance(top, ast.Assign) and "hydraulics" in mutation.path.parts
    is_compiled = is_constant or any(mark in ast.unparse(top) for mark in ("@inlined", "@helper"))
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if is_compiled else {})
        try:
            done = subprocess.run(command, env=environment, capture_output=True, timeout=_SECONDS)
            caught = done.returncode != 0
        except subprocess.TimeoutExpired:
            caught = True
    where = f"{mutation.path.relative_to(ROOT)}:{node.lineno}"
    change = f"{ast.unparse(node)[:70]}  ->  {ast.unparse(mutated(node))[:70]}"
    print(f"{'caught' if caught else 'MISSED'}  {command[-1]:>3}  {where}  {change}", flush=True)
    return caught


def main():
    parser = argparse.ArgumentParser("scripts/mutate", description=__doc__)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of some of them")
    parser.add_argument("--inside", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    drawn = draw(given.count, given.seed)
    if given.inside is not None:
        return run_tests(drawn[given.inside])
    tests = dict.fromkeys(path for _, paths in AREAS.values() for path in paths)
    # The true code must pass, and this fills the cache with its kernels.
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-n", str(given.workers), *tests], check=True
    )
    command = [
        sys.executable,
        __file__,
        f"--count={given.count}",
        f"--seed={given.seed}",
        "--inside",
    ]
    with ThreadPoolExecutor(given.workers) as pool:
        numbers = given.only or range(len(drawn))
        caught = list(pool.map(lambda at: is_caught(drawn[at], [*command, str(at)]), numbers))
    print(f"The tests caught {sum(caught)} of {len(caught)}.")
    return int(not all(caught))


if __name__ == "__main__":
    sys.exit(main())
