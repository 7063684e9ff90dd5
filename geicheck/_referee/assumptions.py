"""What a verdict rests on besides the verifier's arithmetic."""

from geicheck._core.economy import Economy
from geicheck._primitives import FormulaUtility
from geicheck._support.messages import listed


def assumed_concave(economy: Economy) -> list[str]:
    """The agents and firms whose formulas were not shown to be concave."""
    functions: list[tuple[str, object]] = [(agent.name, agent.utility) for agent in economy.agents]
    functions += [(firm.name, firm.production) for firm in economy.firms]
    return [name for name, each in functions if isinstance(each, FormulaUtility) and each.concavity == "assumed"]


def with_assumptions(economy: Economy, message: str) -> str:
    """`message`, and then that it rests on `assume_concave`, if it does and does not say so already."""
    names = assumed_concave(economy)
    if not names or "assume_concave" in message:
        return message
    return f"{message} This rests on `assume_concave`: the formula of {listed(names)} was not shown to be concave."
