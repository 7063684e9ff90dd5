"""The user's own names for the parts of a system, for the reasons why a proof fails."""

from geicheck._core.economy import TODAY, Economy
from geicheck._parsing import ParsedEconomy
from geicheck._proof.assets import Asset
from geicheck._proof.preferences import Bundle
from geicheck._proof.system import Amount, ContractPrice, Multiplier, SpotPrice, Unknown


def when(economy: ParsedEconomy | Economy, node: int) -> str:
    return f"in state {economy.states[node - 1]}" if node else TODAY


def describe(economy: ParsedEconomy, part: Unknown | Bundle) -> str:
    match part:
        case SpotPrice(node, good):
            return f"the price of {economy.goods[good]} {when(economy, node)}"
        case ContractPrice(contract):
            return f"the price of {economy.contracts[contract].name}"
        case Multiplier(agent, node):
            return f"{economy.agents[agent].name}'s marginal utility of income {when(economy, node)}"
        case Amount(bundle):
            return describe(economy, bundle)
        case Bundle(agent, node, kind):
            return f"{economy.agents[agent].name}'s {kind} {when(economy, node)}"
        case Asset():
            return f"{economy.agents[part.agent].name}'s {_use(economy, part)}"


def _use(economy: ParsedEconomy, asset: Asset) -> str:
    if asset.kind == "retention":
        return f"storage of {economy.goods[asset.index]}"
    if asset.kind == "activities":
        return f"activity {economy.agents[asset.agent].activities[asset.index].name}"
    side = "" if asset.kind == "portfolio" else f"{asset.kind} "
    return f"{side}position in {economy.contracts[asset.index].name}"
