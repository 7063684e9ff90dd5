"""The outcome of an attempt at a proof."""

from dataclasses import dataclass
from typing import Any, Literal

from geicheck._core.economy import Economy
from geicheck._proof.result.enclosure import Enclosure, Interval
from geicheck._proof.result.tables import method, tables
from geicheck._referee.tables import Abridged, abridged
from geicheck._tables.model import Block, Bullets, Document, Paragraph

# A tree can leave a choice at every node, and a few of them show what kind they are.
_MOST_CHOICES_IN_SUMMARY = 12


@dataclass(frozen=True)
class Certificate:
    """What the theorem gave."""

    enclosure: Enclosure
    radius: float
    unknowns: int
    choices: tuple[str, ...]
    """Sentences on what was chosen where the equilibrium leaves a choice."""


@dataclass(frozen=True, eq=False)
class Proof(Abridged):
    """Whether an equilibrium was proved to exist, and intervals that hold it."""

    _economy: Economy
    _certificate: Certificate | None
    _digits: int | None
    reason: str
    """What was proved, or why nothing was."""
    candidate_distance: float | None = None
    """How far a candidate is from the equilibrium found near it, relatively, in prices and consumption."""

    @property
    def verdict(self) -> Literal["proved", "not-proved"]:
        return "not-proved" if self._certificate is None else "proved"

    @property
    def enclosure(self) -> dict[str, Any] | None:
        """p, q, the interest rate, σ, p̃ and the plans, each number as [low, high]. None unless proved."""
        write = Interval.as_doubles if self._digits is None else Interval.as_strings
        return None if self._enclosure is None else self._enclosure.to_dict(write)

    @property
    def radius(self) -> float | None:
        """Within this relative distance there is no other equilibrium, unless it leaves a corner or a choice."""
        return None if self._certificate is None else self._certificate.radius

    @property
    def _enclosure(self) -> Enclosure | None:
        return None if self._certificate is None else self._certificate.enclosure

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": self._economy._format,
            "verdict": self.verdict,
            "reason": self.reason,
            "enclosure": self.enclosure,
            "radius": self.radius,
            "choices": [] if self._certificate is None else list(self._certificate.choices),
            "candidate_distance": self.candidate_distance,
        }

    def _summary(self) -> Document:
        return abridged(self._document(_MOST_CHOICES_IN_SUMMARY))

    def _document(self, most_choices: int | None = None) -> Document:
        blocks: list[Block] = [Paragraph(self.reason)]
        if (certificate := self._certificate) is not None:
            blocks += tables(self._economy, certificate.enclosure, self._digits)
            if certificate.choices:
                shown = certificate.choices[:most_choices]
                more = len(certificate.choices) - len(shown)
                shown += (f"And {more} more, which --verbose lists.",) if more else ()
                blocks += [Paragraph("What is not unique, and what the proof chose:"), Bullets(shown)]
            blocks.append(method(certificate.unknowns, certificate.radius, bool(certificate.choices)))
        return Document(f"{self._economy.name}: {self.verdict}", blocks)
