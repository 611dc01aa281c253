"""What a leaderboard shows, in sentences."""

from collections.abc import Iterator, Mapping

from stawdn.errors import counted, some
from stawdn.intervals import Interval
from stawdn.report.leaderboard import Standings


def leaderboard_conclusions(standings: Standings) -> list[str]:
    """Who leads by each measure, where the two measures disagree, and what tuning gained."""
    leads = [_lead(standings, unit) for unit in standings.units if len(standings.names) > 1]
    return [*leads, *_disagreements(standings), *_tuning(standings)]


def _lead(standings: Standings, unit: str) -> str:
    """The tuned algorithms' order by one unit, and how much of it is more than chance."""
    means, critical = standings.mean_ranks(unit, True), standings.critical_difference
    order = ", ".join(f"{name} {rank:.1f}" for name, rank in means.items())
    beaten = [name for name, rank in means.items() if rank - min(means.values()) > critical]
    claim = (
        f"The first's lead over {some(beaten, 9)} is more than chance"
        if beaten
        else "These are too few networks to show that the first's lead is more than chance"
    )
    return (
        f"By {unit}, the tuned algorithms' mean ranks over "
        f"{counted(len(standings.networks), 'network')} are: {order}. {claim} "
        f"(critical difference {critical:.1f})."
    )


def _disagreements(standings: Standings) -> Iterator[str]:
    """The networks on which the tuned algorithms stand otherwise by seconds than by evaluations."""
    if len(standings.units) < 2 or len(standings.names) < 2:
        return
    rounds = (standings.ranks[unit, True] for unit in standings.units)
    lines = []
    for network, counted_ranks, timed_ranks in zip(standings.networks, *rounds, strict=True):
        before, after = _leaders(counted_ranks), _leaders(timed_ranks)
        parts = [f"{before} leads by evaluations, and {after} by seconds"] * (before != after)
        parts += [
            f"{name} is ranked {own.value:g} by evaluations, and {timed.value:g} by seconds"
            for name, own in counted_ranks.items()
            if _are_apart(own, timed := timed_ranks[name])
        ]
        lines += [f"On {network.name} the two rankings differ: {'; '.join(parts)}."] * bool(parts)
    yield from lines or [
        "On every network the same algorithm leads by evaluations and by seconds, and no rank "
        "differs between the two by more than its interval."
    ]


def _leaders(ranks: Mapping[str, Interval]) -> str:
    best = min(rank.value for rank in ranks.values())
    return " with ".join(name for name, rank in ranks.items() if rank.value == best)


def _are_apart(a: Interval, b: Interval) -> bool:
    """Whether two ranks' intervals have no rank in common."""
    return max(a.low or 0, b.low or 0) > min(a.high or 0, b.high or 0)


def _tuning(standings: Standings) -> Iterator[str]:
    """What tuning gained on the held-out networks, and who had none."""
    gains = {name: standings.held_out_gain(name) for name in standings.names}
    changed = [name for name in standings.names if standings.tuned_settings(name)]
    if not any(network.held_out for network in standings.networks):
        yield "No network was held out of tuning, so its gains may not carry over to others."
    elif changed:
        each = ", ".join(f"{name} {gains[name]:+.2f}%" for name in changed)
        yield f"The mean saving from tuning, on the held-out networks: {each}."
    if kept := [name for name in standings.tuning if name not in changed]:
        yield f"Tuning found nothing better than the defaults of {some(kept, 9)}."
    if untuned := [name for name in standings.names if name not in standings.tuning]:
        yield f"Warning: with no settings to tune, {some(untuned, 9)} ran with the defaults alone."
