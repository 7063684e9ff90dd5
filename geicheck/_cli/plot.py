"""Draw an economy: an Edgeworth box, excess demand, allocations, state prices or the event tree."""

import argparse

from geicheck._cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument("kind", metavar="KIND", help="edgeworth, excess-demand, allocations, state-prices or tree")
    parser.add_argument("--out", metavar="FILE", required=True, help="an .svg, .pdf or .png file")
    parser.add_argument("--market", metavar="NAME", help="the good or contract of excess-demand (default: the first)")
    common.add_seed(parser)


def run(args: argparse.Namespace) -> int:
    economy = common.load_economy(args.economy)

    from geicheck._pictures.picture import format_of
    from geicheck._pictures.plotting import NoEquilibrium, plot

    format_of(args.out)
    try:
        picture = plot(economy, args.kind, market=args.market, seed=args.seed)
    except NoEquilibrium as error:
        common.tell(str(error))
        return 1
    picture.save(args.out)
    common.tell(f"wrote {args.out}")
    return 0
