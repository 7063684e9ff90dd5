"""What the numbers say, in sentences."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from geicheck._files.published import reference_for
from geicheck._report.sources import Source
from geicheck._report.study import Study
from geicheck._support.messages import counted


def opening(studies: Sequence[Study]) -> list[str]:
    """How the published solutions fare, in sum. Empty if there are none."""
    compared = [(study, source) for study in studies for source in study.published if source.finding]
    if not compared:
        return []
    matching = [(study.folder, source.name) for study, source in compared if source.finding == "matches"]
    listed = ", ".join(
        f"{folder} ({'; '.join(name for _, name in group)})" for folder, group in groupby(matching, itemgetter(0))
    )
    paragraphs = [
        f"Of {counted(len(compared), 'published solution')}, listed under Sources, {len(matching)} can be confirmed "
        "to the printed precision, or to the tolerance that rounded data allow" + (f": {listed}." if listed else ".")
    ]
    if len(matching) < len(compared):
        paragraphs.append(
            "The others are approximations, and their gaps from the equilibrium are given below. A gap describes "
            "the numbers as printed, and is no judgement on the method behind them."
        )
    return paragraphs


def exceptions(study: Study) -> Iterator[str]:
    """What a reader of the overview must know of one economy, beyond that the methods agree."""
    for source in study.published:
        if source.finding != "matches":
            yield f"{study.folder}, {about_published(study, source)}"
    for source in study.candidates:
        yield f"{study.folder}, {about_candidate(source)}"
    if study.check.verdict != "agree" or study.check._best._degeneracy:
        yield f"{study.folder}: {verdict(study)}"
    for sentence in dict.fromkeys(each.not_unique.sentence for each in study.equilibria if each.not_unique.reasons):
        yield f"{study.folder}: {sentence}"


def verdict(study: Study) -> str:
    record = reference_for(study.economy)
    drop = study.check._best._rank_drop()
    if drop is None:
        return study.check._full_message
    return (
        f"No equilibrium was found, only a pseudo-equilibrium. At its prices the payoffs drop from rank "
        f"{drop.generic_rank} to rank {drop.rank}, and markets clear only with transfers that the contracts cannot "
        f"deliver. Prices nearby leave little excess supply, but are no equilibrium. {record.note if record else ''}"
    ).rstrip()


def proofs(study: Study) -> Iterator[str]:
    count, proved = len(study.equilibria), sum(equilibrium.proved for equilibrium in study.equilibria)
    if count > 1:
        yield f"The sources lead to {count} distinct equilibria, each of them verified."
    if proved:
        subject = "The equilibrium is" if count == 1 else "Each is" if proved == count else f"{proved} can be"
        yield f"{subject} proved to exist, by interval arithmetic."
    for sentence in dict.fromkeys(each.not_unique.sentence for each in study.equilibria if each.not_unique.reasons):
        yield f"{sentence} Sources may differ there, and each block shows one choice."
    for equilibrium in study.equilibria:
        if equilibrium.unproved:
            name = "The equilibrium" if count == 1 else equilibrium.name.capitalize()
            yield f"{name} is verified numerically, but not proved. {equilibrium.unproved}"


def about_candidate(source: Source) -> str:
    return f"{source.name}: {source.finding}. {' '.join([source.message, *_recomputation(source)])}"


def about_published(study: Study, source: Source) -> str:
    equilibrium = study.equilibrium_of(source)
    if equilibrium is None or not source.finding:
        sentences = ["no equilibrium was found to compare it with."]
    elif source.finding == "matches":
        name = "the equilibrium" if len(study.equilibria) == 1 else equilibrium.name
        sentences = [f"its printed values are those of {name}."]
    else:
        sentences = [*_gaps(study, source), *_interest(source, equilibrium.numbers.values.get("interest_percent"))]
    sentences += _recomputation(source)
    if source.published and source.published.stated_accuracy:
        sentences.append(f"The source states an accuracy of {source.published.stated_accuracy:g}.")
    if source.published and source.published.note:
        sentences.append(source.published.note)
    return f"{source.name}: {' '.join(sentences)}"


def _gaps(study: Study, source: Source) -> Iterator[str]:
    gap = max(source.distance["p"], source.distance["q"])
    yield f"its prices are up to {100 * gap:.2g}% from the equilibrium's."
    if not source.errors:
        yield "As printed they leave demand unbounded, through an arbitrage or a free good, so none is recomputed."
        if len(study.economy.contracts) > len(study.economy.states):
            yield "With more contracts than states, rounding alone can do that."
        return
    economy, values = study.economy, source.numbers.values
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
