"""F(x) and its Jacobian over a box of unknowns x. With σ^i_m = μ^i_m / μ^i_n for each child m of n, the equations are

budget of agent i at node n   p_n · (e − c − w) + Σ level · value of the asset's flows at n + holdings + profits = 0
amount of a good              log((∂u/∂c) / μ^i_n + present value of what storage returns) = log p
input of a firm               log(price of the output · ∂f/∂x) = log p
weight at a kink              its piece = the first of the tied pieces
level of an asset             value of its flows at n + Σ_m σ^i_m · value of its flows at m = 0
spot price                    Σ_i count_i · net supply of agent i + dividends + net output of firms = 0
contract price                Σ_i count_i · position of agent i = supply

Where p or μ is zero, the condition for an amount is not in logarithms: ∂u/∂c = μ (p − present value of the returns).
"""

from collections.abc import Iterator

from geicheck._proof.arithmetic.balls import Dual, ball, constant, exact, total, totals
from geicheck._proof.arithmetic.krawczyk import Box
from geicheck._proof.degenerate.untraded_contracts import price_without_trade
from geicheck._proof.markets.assets import Asset, Flows, Market, contract_market, storage
from geicheck._proof.system.unknowns import ContractPrice, Multiplier, SpotPrice, System, Unknown
from geicheck._proof.utility import Amount, Bundle, FormulaTangent, Weight


class Point:
    """Prices, plans and multipliers as functions of the unknowns: each holds its range over the box."""

    def __init__(self, system: System, box: Box) -> None:
        self.system, self._economy = system, system.economy
        self.unknowns = {
            unknown: Dual(number, {index: ball(1)})
            for index, (unknown, number) in enumerate(zip(system.unknowns, box, strict=True))
        }
        self.log_prices = {
            market: self._log_price(market) for market in system.goods_markets if market not in system.active.free
        }
        self.prices = {market: log.exp() for market, log in self.log_prices.items()}
        """p and q. The free goods are left out."""
        self.prices |= {market: self._contract_price(market) for market in system.supply}
        self.state_prices = [
            [constant(1), *(self._state_price(agent, node) for node in system.nodes[1:])]
            for agent in range(len(system.economy.agents))
        ]
        """σ^i, the ratio of μ to its parent's: agent × node."""
        self.levels = {asset: self.unknowns[asset] for asset in system.used}
        """The assets whose level is not zero."""
        for asset, level in (system.fixed_levels | system.at_bounds).items():
            if level:
                self.levels[asset] = constant(level)
        variables = self._variables()
        self.tangents = {term: term.tangent(variables, system.active.pieces, self.log_prices) for term in system.terms}
        self.tangent_of = {amount: tangent for tangent in self.tangents.values() for amount in tangent.amounts}
        self.amounts = {amount: tangent.amounts[amount] for amount, tangent in self.tangent_of.items()}
        """Consumption, enjoyed retention and inputs, where they are not held at zero."""
        for amount in (*system.active.indifferent, *system.active.remainders):
            self.amounts.setdefault(amount, variables[amount].exp())
        self._ties = {weight: tie for tangent in self.tangents.values() for weight, tie in tangent.ties.items()}
        self.net_outputs = totals(self._net_outputs())
        """By firm and market."""
        self._net_trades = totals(self._physical_flows())
        self._incomes = totals(self._other_incomes())

    def equations(self) -> list[Dual]:
        """One for each unknown. Walras' law stands in for the numeraire's market at each node."""
        return [self._equation(unknown) for unknown in self.system.unknowns]

    def spot_values(self, flows: Flows) -> dict[int, Dual]:
        """The value of the flows at each node that has any."""
        priced = (market for market in flows if market in self.prices)
        return totals((market[0], self.prices[market] * flows[market]) for market in priced)

    def present_value(self, asset: Asset, flows: Flows) -> Dual:
        """What the asset's holder would pay at its node for these flows, which arrive there or at its children."""
        return total(
            value if node == asset.node or asset.agent is None else self.state_prices[asset.agent][node] * value
            for node, value in self.spot_values(flows).items()
        )

    def gain(self, asset: Asset) -> Dual:
        return self.present_value(asset, asset.flows)

    def cost(self, amount: Amount) -> Dual:
        """μ (p − the present value of what storage returns): what one more unit must add to utility to be worth it."""
        if (log_multiplier := self.log_multiplier(amount.bundle)) is None:
            return constant(0)
        if not amount.bundle.is_stored(self._economy):
            return log_multiplier.exp() * self.prices.get(amount.market, constant(0))
        asset = storage(self._economy, amount.bundle.owner, *amount.market)
        if asset in self.unknowns or asset in self.system.break_evens.implied:
            return constant(0)
        return -log_multiplier.exp() * self.gain(asset)

    def log_multiplier(self, bundle: Bundle) -> Dual | None:
        """log μ, or None if μ is zero. A firm's μ is the output that one unit of the numeraire buys."""
        if bundle.kind == "inputs":
            log_price = self.log_prices.get(self.system.output_market(bundle))
            return None if log_price is None else -log_price
        return self.unknowns.get(Multiplier(bundle.owner, bundle.node))

    def excess_supply(self, market: Market) -> Dual:
        """Supply less use of a good. Once contracts clear, their deliveries add up to the dividends of the supply."""
        economy = self._economy
        agents = (self._net_trades[index, market] * exact(agent.count) for index, agent in enumerate(economy.agents))
        firms = (self.net_outputs.get((firm, market), constant(0)) for firm in range(len(economy.firms)))
        return total([*agents, *firms, constant(exact(economy.dividends[market]))])

    def contract_excess(self, market: Market) -> Dual:
        held = (
            level * (self.system.heads(asset) * asset.contracts_bought)
            for asset, level in self.levels.items()
            if asset.node == market[0] and asset.contracts_bought and self.system.market_of(asset) == market
        )
        return total(held) - constant(self.system.supply[market])

    def bid_and_ask(self, market: Market) -> tuple[Dual | None, Dual | None]:
        """For an untraded contract, the most that a buyer would pay, and the least that a seller would take."""
        bids, asks = list[Dual](), list[Dual]()
        for asset in self.system.untraded[market]:
            if asset.lower is None or asset.lower != asset.upper:
                others = {other: flow for other, flow in asset.flows.items() if other != market}
                may_buy = (asset.contracts_bought > 0) != (asset in self.system.active.at_upper)
                (bids if may_buy else asks).append(self.present_value(asset, others) * asset.contracts_bought)
        return (
            max(bids, key=lambda bid: bid.value.mid(), default=None),
            min(asks, key=lambda ask: ask.value.mid(), default=None),
        )

    def _equation(self, unknown: Unknown) -> Dual:
        match unknown:
            case SpotPrice(node, good):
                return self.excess_supply((node, good))
            case ContractPrice(node, contract):
                if (market := contract_market(self._economy, node, contract)) not in self.system.untraded:
                    return self.contract_excess(market)
                wanted = self.system.active.contract_prices[market]
                return self.prices[market] - price_without_trade(*self.bid_and_ask(market), wanted)
            case Multiplier(agent, node):
                return self._budget_surplus(agent, node)
            case Amount((agent, node, _)) if unknown in self.system.active.remainders:
                return self._budget_surplus(agent, node)
            case Amount():
                return self._first_order_condition(unknown)
            case Weight():
                return self._ties[unknown]
            case Asset():
                return self.gain(unknown)

    def _first_order_condition(self, amount: Amount) -> Dual:
        tangent, log_multiplier = self.tangent_of[amount], self.log_multiplier(amount.bundle)
        if log_multiplier is None or amount.market not in self.log_prices:
            return tangent.marginal(amount) - self.cost(amount)
        if amount.bundle.is_stored(self._economy):
            asset = storage(self._economy, amount.bundle.owner, *amount.market)
            if asset.payoff:
                benefit = tangent.marginal(amount) * (-log_multiplier).exp() + self.present_value(asset, asset.payoff)
                return benefit.log() - self.log_prices[amount.market]
        return tangent.log_marginal(amount) - log_multiplier - self.log_prices[amount.market]

    def _budget_surplus(self, agent: int, node: int) -> Dual:
        markets = ((node, good) for good in range(len(self._economy.goods)))
        goods = (self.prices[market] * self._net_trades[agent, market] for market in markets if market in self.prices)
        return total([*goods, self._incomes.get((agent, node), constant(0))])

    def _log_price(self, market: Market) -> Dual:
        if market in self.system.active.absent:
            return constant(self.system.active.absent[market]).log()
        return constant(0) if market in self.system.numeraires else self.unknowns[SpotPrice(*market)]

    def _contract_price(self, market: Market) -> Dual:
        if market in self.system.numeraires:
            return constant(1)
        if market in self.system.chosen:
            return Dual(self.system.chosen[market])
        return self.unknowns[ContractPrice(market[0], market[1] - len(self._economy.goods))]

    def _state_price(self, agent: int, node: int) -> Dual:
        if (own := self.unknowns.get(Multiplier(agent, node))) is None:
            return constant(0)
        return (own - self.unknowns[Multiplier(agent, int(self._economy.parents[node]))]).exp()

    def _variables(self) -> dict[Amount | Weight, Dual]:
        system = self.system
        variables = {key: value for key, value in self.unknowns.items() if isinstance(key, Amount | Weight)}
        for amount, level in system.active.indifferent.items():
            variables[amount] = constant(level) if amount in system.signed else constant(level).log()
        for bundle, (original, multiple) in system.fixed_ratios.items():
            for good in range(len(self._economy.goods) if multiple else 0):
                if (log := variables.get(Amount(original, good))) is not None:
                    variables[Amount(bundle, good)] = log + constant(multiple).log()
        return variables

    def _net_outputs(self) -> Iterator[tuple[tuple[int, Market], Dual]]:
        for asset, level in self.levels.items():
            if asset.agent is None:
                yield from (((asset.index, market), level * flow) for market, flow in asset.flows.items())
        for term, tangent in self.tangents.items():
            if term.bundle.kind == "inputs":
                assert isinstance(tangent, FormulaTangent)
                firm = term.bundle.owner
                yield (firm, self.system.output_market(term.bundle)), tangent.value
                yield from (((firm, amount.market), -used) for amount, used in tangent.amounts.items())

    def _physical_flows(self) -> Iterator[tuple[tuple[int, Market], Dual]]:
        """What each agent brings to each market for a good, per head, deliveries of contracts apart."""
        economy = self._economy
        for index, agent in enumerate(economy.agents):
            yield from (((index, market), constant(agent.endowment[market])) for market in self.system.goods_markets)
        holdings = list(self.levels.items())
        for amount, level in self.amounts.items():
            if amount.bundle.is_stored(economy):
                holdings.append((storage(economy, amount.bundle.owner, *amount.market), level))
            elif amount.bundle.kind != "inputs":
                yield (amount.bundle.owner, amount.market), -level
        for asset, level in holdings:
            if asset.agent is not None:
                yield from (((asset.agent, market), level * flow) for market, flow in asset.physical_flows.items())

    def _other_incomes(self) -> Iterator[tuple[tuple[int, int], Dual]]:
        """By agent and node, per head: from contracts, holdings and profits."""
        economy = self._economy
        for asset, level in self.levels.items():
            if asset.agent is not None:
                values = self.spot_values(asset.transfers)
                yield from (((asset.agent, node), level * value) for node, value in values.items())
        for agent, holdings in enumerate(economy.holdings):
            for contract, held in enumerate(holdings):
                if held:
                    yield (agent, 0), self.prices[contract_market(economy, 0, contract)] * exact(held)
        for (firm, market), net in self.net_outputs.items():
            for agent, share in enumerate(economy.firms[firm].owners):
                if share and market in self.prices:
                    per_head = exact(share) / exact(economy.agents[agent].count)
                    yield (agent, market[0]), self.prices[market] * net * per_head
