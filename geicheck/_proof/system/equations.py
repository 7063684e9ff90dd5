"""F(x) and its Jacobian over a box of unknowns x. With σ^i_n = μ^i_n / μ^i_0, the equations are

budget of agent i at node n   p_n · (e − c − w + what storage and activities yield) + contract income = 0
amount of a good              log((∂u/∂c) / μ^i_n + present value of what storage returns) = log p
level of an asset             Σ_n σ^i_n p_n · flow_n = the contract price paid, if any
spot price                    Σ_i count_i · net supply of agent i = 0
contract price                Σ_i count_i · position of agent i = 0
"""

from collections import defaultdict
from collections.abc import Iterator

from geicheck._proof.arithmetic.balls import Dual, ball, constant, exact, total
from geicheck._proof.arithmetic.krawczyk import Box
from geicheck._proof.markets.assets import Asset, Flows, Market, storage
from geicheck._proof.system.unknowns import ContractPrice, Multiplier, SpotPrice, System, Unknown
from geicheck._proof.utility import Amount, Bundle, LogAmounts, Term


class Point:
    """Prices, plans and multipliers as functions of the unknowns: each holds its range over the box."""

    def __init__(self, system: System, box: Box) -> None:
        self.system = system
        self.unknowns = {
            unknown: Dual(number, {index: ball(1)})
            for index, (unknown, number) in enumerate(zip(system.unknowns, box, strict=True))
        }
        self.log_prices = {
            market: self._log_price(market) for market in system.markets if market not in system.active.free
        }
        self.prices = {market: log.exp() for market, log in self.log_prices.items()}
        """p. The free goods are left out."""
        self.state_prices = [
            [constant(1), *(self._state_price(agent, node) for node in system.nodes[1:])]
            for agent in range(len(system.economy.agents))
        ]
        """σ^i = μ_n / μ_0: agent × node."""
        self.levels = {asset: self.unknowns[asset] for asset in system.used}
        self.levels |= {asset: constant(level) for asset, level in system.fixed_levels.items()}
        self.log_amounts: dict[Term, LogAmounts] = {
            term: {bundle: self._log_amounts(term, bundle) for bundle in term.bundles if bundle in system.positive}
            for term in system.terms
        }
        self.bundles = {
            bundle: {good: log.exp() for good, log in logs.items()}
            for amounts in self.log_amounts.values()
            for bundle, logs in amounts.items()
        }
        """The amount of each good in each positive bundle."""
        self.log_marginal_utilities = {
            amount: marginal
            for term, amounts in self.log_amounts.items()
            if amounts
            for amount, marginal in term.log_marginal_utilities(amounts).items()
        }
        self._net_trades = self._gather_net_trades()

    def equations(self) -> list[Dual]:
        """One for each unknown. Walras' law stands in for the numeraire's market at each node."""
        return [self._equation(unknown) for unknown in self.system.unknowns]

    def present_value(self, agent: int, flows: Flows) -> Dual:
        """What an agent would pay today for these flows: Σ σ^i_n p_n · flow_n."""
        sigma = self.state_prices[agent]
        return total(sigma[node] * self.spot_value(flows, node) for node in {node for node, _ in flows})

    def spot_value(self, flows: Flows, node: int) -> Dual:
        """The spot value of the flows at one node."""
        return total(
            self.prices[market] * amount
            for market, amount in flows.items()
            if market[0] == node and market in self.prices
        )

    def excess_supply(self, market: Market) -> Dual:
        """Supply less use, without contract deliveries, which cancel once contracts clear."""
        agents = self.system.economy.agents
        return total(self._net_trades[index, market] * exact(agent.count) for index, agent in enumerate(agents))

    def _equation(self, unknown: Unknown) -> Dual:
        match unknown:
            case SpotPrice(node, good):
                return self.excess_supply((node, good))
            case ContractPrice(contract):
                return self._contract_excess(contract)
            case Multiplier(agent, node):
                return self._budget_surplus(agent, node)
            case Amount():
                return self._first_order_condition(unknown)
            case Asset():
                return self.present_value(unknown.agent, unknown.flows) - self._price_paid(unknown)

    def _first_order_condition(self, amount: Amount) -> Dual:
        """Marginal utility, plus the present value of what storage returns, is μ p. In logarithms."""
        (agent, node, _), good = amount
        benefit = self.log_marginal_utilities[amount] - self.unknowns[Multiplier(agent, node)]
        if amount.bundle.stored:
            flows = storage(self.system.economy, agent, good).flows
            if returns := {market: flow for market, flow in flows.items() if market[0]}:
                benefit = (benefit.exp() + self.present_value(agent, returns)).log()
        return benefit - self.log_prices[node, good]

    def _budget_surplus(self, agent: int, node: int) -> Dual:
        goods = (price * self._net_trades[agent, market] for market, price in self.prices.items() if market[0] == node)
        contracts = (
            level * (self.spot_value(asset.flows, node) if node else -self._price_paid(asset))
            for asset, level in self.levels.items()
            if asset.agent == agent and asset.contracts_bought
        )
        return total([*goods, *contracts])

    def _price_paid(self, asset: Asset) -> Dual:
        """The contract price that one unit of an asset in use pays today."""
        bought = asset.contracts_bought
        return self.unknowns[ContractPrice(asset.index)] * bought if bought else constant(0)

    def _contract_excess(self, contract: int) -> Dual:
        agents = self.system.economy.agents
        return total(
            level * (exact(agents[asset.agent].count) * asset.contracts_bought)
            for asset, level in self.levels.items()
            if asset.contracts_bought and asset.index == contract
        )

    def _log_price(self, market: Market) -> Dual:
        if market in self.system.active.absent:
            return constant(self.system.active.absent[market]).log()
        return self.unknowns[SpotPrice(*market)] if market[1] else constant(0)

    def _state_price(self, agent: int, node: int) -> Dual:
        return (self.unknowns[Multiplier(agent, node)] - self.unknowns[Multiplier(agent, 0)]).exp()

    def _log_amounts(self, term: Term, bundle: Bundle) -> dict[int, Dual]:
        if (ratio := self.system.fixed_ratios.get(bundle)) is not None:
            log_multiple = constant(ratio.multiple).log()
            return {good: log + log_multiple for good, log in self._log_amounts(term, ratio.original).items()}
        unknowns = {good: self.unknowns[Amount(bundle, good)] for good in term.unknown_goods(bundle)}
        return term.log_amounts(unknowns, {good: self.log_prices[bundle.node, good] for good in term.goods})

    def _gather_net_trades(self) -> dict[tuple[int, Market], Dual]:
        """What each agent brings to each market per head, contract deliveries apart."""
        parts = defaultdict(list)
        for agent, market, amount in self._physical_flows():
            parts[agent, market].append(amount)
        return {key: total(amounts) for key, amounts in parts.items()}

    def _physical_flows(self) -> Iterator[tuple[int, Market, Dual]]:
        economy = self.system.economy
        for index, agent in enumerate(economy.agents):
            for market in self.system.markets:
                yield index, market, constant(agent.endowment[market])
        holdings = list(self.levels.items())
        for bundle, amounts in self.bundles.items():
            for good, amount in amounts.items():
                if bundle.stored:
                    holdings.append((storage(economy, bundle.agent, good), amount))
                else:
                    yield bundle.agent, (bundle.node, good), -amount
        for asset, level in holdings:
            for market, flow in asset.physical_flows.items():
                yield asset.agent, market, level * flow
