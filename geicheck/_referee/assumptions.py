"""What a verdict rests on besides the verifier's arithmetic."""

from geicheck._core.economy import Economy
from geicheck._primitives import FormulaUtility
from geicheck._support.messages import listed


def with_assumptions(economy: Economy, message: str) -> str:
    """`message`, and then whose formulas were only assumed to be concave, unless it says so already."""
    functions: list[tuple[str, object]] = [(agent.name, agent.utility) for agent in economy.agents]
    functions += [(firm.name, firm.production) for firm in economy.firms]
    names = [name for name, each in functions if isinstance(each, FormulaUtility) and each.concavity == "assumed"]
    if not names or "assume_concave" in message:
        return message
    return f"{message} This rests on `assume_concave`: the formula of {listed(names)} was not shown to be concave."
