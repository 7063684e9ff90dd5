"""The economy in a sentence, and the verifier's errors with the work done."""

from collections.abc import Mapping

from geicheck._core.economy import Economy
from geicheck._referee.tables.cells import ERROR_SPEC
from geicheck._support.messages import counted, listed
from geicheck._tables.model import Cell, Number, Paragraph, Table

WORK = {"agent_solves": "agent solve", "newton_steps": "Newton step", "restarts": "restart"}


def description(economy: Economy) -> Paragraph:
    depth = economy.tree.depth
    sizes = [
        counted(len(economy.agents), "agent type"),
        *[counted(len(economy.firms), "firm")] * bool(economy.firms),
        counted(len(economy.goods), "good"),
        f"{counted(len(economy.nodes), 'node')} over {depth + 1:,} dates"
        if depth > 1
        else counted(len(economy.states), "state"),
        counted(len(economy.contracts), "contract"),
    ]
    where = "" if economy.consumption_today else " in every state"
    sentences = [f"{', '.join(sizes)}. The numeraire is {economy.goods[0]}{where}."]
    if not economy.consumption_today:
        sentences.append(
            f"Today only contracts are traded, and their prices are in units of {economy.contracts[0].name}."
        )
    # In TOML, `storage` written below the agents belongs to the last of them, which is easily overlooked.
    storing = [agent.name for agent in economy.agents if agent.storage.any()]
    if 0 < len(storing) < len(economy.agents):
        sentences.append(f"Only {listed(storing)} can store.")
    return Paragraph(" ".join(sentences))


def errors(columns: Mapping[str, tuple[str, Mapping[str, float], Mapping[str, float]]], tol: float) -> Table:
    """From each method's status, errors and stats."""
    conditions = list(next(iter(columns.values()))[1])
    rows: list[list[Cell]] = [
        [method, status, *(Number(error, ERROR_SPEC) for error in found.values())]
        for method, (status, found, _) in columns.items()
    ]
    work = " ".join(f"{method}: {_work(stats)}." for method, (_, _, stats) in columns.items())
    return Table(f"The verifier's errors (tolerance {tol:g})", ["method", "status", *conditions], rows, note=work)


def _work(stats: Mapping[str, float]) -> str:
    counts = [counted(stats[key], noun) for key, noun in WORK.items() if key in stats]
    return ", ".join([*counts, f"{stats.get('seconds', 0):.2f} s"])
