"""What the numbers say, in sentences."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from geicheck._files.published import reference_for
from geicheck._report.analysis import Analysis
from geicheck._report.sources import Source
from geicheck._support.messages import counted


def opening(analyses: Sequence[Analysis]) -> list[str]:
    """How the published solutions fare, in sum. Empty if there are none."""
    compared = [(analysis, source) for analysis in analyses for source in analysis.published if source.finding]
    if not compared:
        return []
    matching = [(analysis.folder, source.name) for analysis, source in compared if source.finding == "matches"]
    listed = ", ".join(
        f"{folder} ({'; '.join(name for _, name in group)})" for folder, group in groupby(matching, itemgetter(0))
    )
    paragraphs = [
        f"Of {counted(len(compared), 'solution')} by others or in closed form, listed under Sources, "
        f"{len(matching)} can be confirmed to the printed precision, or to the tolerance that rounded data allow"
        + (f": {listed}." if listed else ".")
    ]
    if len(matching) < len(compared):
        paragraphs.append(
            "The others are approximations, and their gaps from the equilibrium are given below. A gap describes "
            "the numbers as printed, and is no judgement on the method behind them."
        )
    return paragraphs


def exceptions(analysis: Analysis) -> Iterator[str]:
    """What a reader of the overview must know of one economy, beyond that the methods agree."""
    for source in analysis.published:
        if source.finding != "matches":
            yield f"{analysis.folder}, {about_published(analysis, source)}"
    for source in analysis.candidates:
        yield f"{analysis.folder}, {about_candidate(source)}"
    if analysis.check.verdict != "agree" or analysis.check._best._degeneracy or analysis.economy._assumed_concave:
        yield f"{analysis.folder}: {verdict(analysis)}"
    for sentence in dict.fromkeys(each.not_unique.sentence for each in analysis.equilibria if each.not_unique.reasons):
        yield f"{analysis.folder}: {sentence}"


def verdict(analysis: Analysis) -> str:
    record = reference_for(analysis.economy)
    drop = analysis.check._best._rank_drop()
    if drop is None:
        return analysis.check._full_message
    return (
        f"No equilibrium was found, only a pseudo-equilibrium. At its prices the payoffs drop from rank "
        f"{drop.generic_rank} to rank {drop.rank}, and markets clear only with transfers that the contracts cannot "
        f"deliver. Prices nearby leave little excess supply, but are no equilibrium. {record.note if record else ''}"
    ).rstrip()


def proofs(analysis: Analysis) -> Iterator[str]:
    count, proved = len(analysis.equilibria), sum(equilibrium.proved for equilibrium in analysis.equilibria)
    if count > 1:
        yield f"The sources lead to {count} distinct equilibria, each of them verified."
    if proved:
        subject = "The equilibrium is" if count == 1 else "Each is" if proved == count else f"{proved} can be"
        condition = ", if the formulas under `assume_concave` are concave" * bool(analysis.economy._assumed_concave)
        yield f"{subject} proved to exist, by interval arithmetic{condition}."
    for sentence in dict.fromkeys(each.not_unique.sentence for each in analysis.equilibria if each.not_unique.reasons):
        yield f"{sentence} Sources may differ there, and each block shows one choice."
    for equilibrium in analysis.equilibria:
        if equilibrium.unproved:
            name = "The equilibrium" if count == 1 else equilibrium.name.capitalize()
            yield f"{name} is verified numerically, but not proved. {equilibrium.unproved}"


def about_candidate(source: Source) -> str:
    return f"{source.name}: {source.finding}. {' '.join([source.message, *_recomputation(source)])}"


def about_published(analysis: Analysis, source: Source) -> str:
    equilibrium = analysis.equilibrium_of(source)
    if equilibrium is None or not source.finding:
        sentences = ["no equilibrium was found to compare it with."]
    elif source.finding == "matches":
        name = "the equilibrium" if len(analysis.equilibria) == 1 else equilibrium.name
        sentences = [f"its printed values are those of {name}."]
    else:
        sentences = [*_gaps(analysis, source), *_interest(source, equilibrium.column.values.get("interest_percent"))]
    sentences += _recomputation(source)
    if source.published and source.published.stated_accuracy:
        sentences.append(f"The source states an accuracy of {source.published.stated_accuracy:g}.")
    if source.published and source.published.note:
        sentences.append(source.published.note)
    return f"{source.name}: {' '.join(sentences)}"


def _gaps(analysis: Analysis, source: Source) -> Iterator[str]:
    gap = max(source.distance["p"], source.distance["q"])
    yield f"its prices are up to {100 * gap:.2g}% from the equilibrium's."
    if not source.errors:
        yield "As printed they leave demand unbounded, through an arbitrage or a free good, so none is recomputed."
        if len(analysis.economy.contracts) > len(analysis.economy.states):
            yield "With more contracts than states, rounding alone can do that."
        return
    economy, values = analysis.economy, source.column.values
    markets = [f"{good} ({node})" for node in economy.nodes for good in economy.goods]
    markets += [contract.name for contract in economy.contracts]
    excess = np.abs(np.append(values["excess_supply"], values["contract_excess"]))
    yield f"Demands at those prices leave the market for {markets[excess.argmax()]} out by {excess.max():.2g}."


def _interest(source: Source, true: np.ndarray | None) -> Iterator[str]:
    if source.published and (printed := source.published.interest_percent) and true is not None:
        places = int(printed.decimals)
        yield f"Its interest rate of {printed.values:.{places}f}% is {true:.{places}f}% at the equilibrium."


def _recomputation(source: Source) -> Iterator[str]:
    if source.recomputation is None:
        return
    beyond = np.concatenate([marks.ravel() for marks in source.recomputation.unexplained.values()])
    if beyond.any():
        yield f"Of {beyond.size} values recomputed from its prices, {beyond.sum()} differ by more than rounding."
    else:
        yield f"All {beyond.size} values recomputed from its prices come back as printed, within rounding."
