"""What a verdict rests on besides the verifier's arithmetic."""

from geicheck._core.economy import Economy
from geicheck._support.messages import listed


def with_assumptions(economy: Economy, message: str) -> str:
    """`message`, and then that it rests on `assume_concave`, if it does and does not say so already."""
    names = economy._assumed_concave
    if not names or "assume_concave" in message:
        return message
    return f"{message} This rests on `assume_concave`: the formula of {listed(names)} was not shown to be concave."
