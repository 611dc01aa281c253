"""Which configuration ranks best over several networks."""

from stawdn.errors import some
from stawdn.report.ranking import Ranking


def ranking_conclusions(ranking: Ranking) -> list[str]:
    """Who has the best mean rank, and whom it beats; where budgets differ, at the common too."""
    said = [f"Over {len(ranking.ranks())} networks {_lead(ranking, equal=False)}"]
    if ranking.budgets_differ:
        said.append(f"The budgets differ. At the common ones {_lead(ranking, equal=True)}")
    return said


def _lead(ranking: Ranking, *, equal: bool) -> str:
    means = dict(zip(ranking.entries, ranking.ranks(equal=equal).mean(axis=0), strict=True))
    best, critical = min(means.values()), ranking.critical_difference
    leaders = [name for name, rank in means.items() if rank == best]
    beaten = [name for name, rank in means.items() if rank - best > critical]
    claim = (
        f"It is better than {some(beaten, 3)}, which lie"
        if beaten
        else "These are too few networks to tell: no other lies"
    )
    return (
        f"the best mean rank, {best:.2f}, is that of {some(leaders, 3)}. {claim} beyond the "
        f"critical difference of {critical:.2f}."
    )
