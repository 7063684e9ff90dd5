"""The keys of Pyomo components, which are the economy's own names."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Mask

USES = ("consumption", "retention")


class Axes(NamedTuple):
    """What each axis of a table runs over, such as "agent good node".

    In a key the node comes first, or after an agent, a firm or a payoff's contract. It is left out where it can only be
    today: for "inner" and "investing" nodes with two periods, and for "storing" nodes in an economy of format 1.
    """

    economy: Economy
    axes: str

    def of(self, mask: Mask) -> Iterator[tuple[tuple[int, ...], Any]]:
        economy, axes = self.economy, self.axes.split()
        names = [self._names(axis) for axis in axes]
        first = int(axes[0] in ("agent", "firm") or axes == ["contract", "state"])
        order = [*range(first), len(axes) - 1, *range(first, len(axes) - 1)]
        only_today = {
            "inner": economy.tree.depth < 2,
            "investing": economy.tree.depth < 2,
            "storing": economy._format == 1,
        }
        shown = [axis for axis in order if not only_today.get(axes[axis])]
        for place in np.argwhere(mask.transpose(order))[:, np.argsort(order)].tolist():
            key = tuple(
                economy.agents[place[0]].activities[place[axis]].name
                if axes[axis] == "activity"
                else names[axis][place[axis]]
                for axis in shown
            )
            yield tuple(place), key[0] if len(key) == 1 else key

    def _names(self, axis: str) -> Sequence[Any]:
        economy = self.economy
        match axis:
            case "agent" | "contract" | "firm":
                return [each.name for each in getattr(economy, f"{axis}s")]
            case "good" | "state":
                return getattr(economy, f"{axis}s")
            case "inner":
                return [economy.tree.names[node] for node in economy.tree.inner]
            case "use":
                return USES
            case "direction":
                return range(len(economy.contracts))
        return economy.nodes
