"""One economy and one candidate for it, in each format."""

import csv
import io

import numpy as np
import openpyxl

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from tests.core.economies import on_a_tree, small

ECONOMY = Economy.from_dict(
    small(
        goods=["grain", "café"],
        states=["up", "down"],
        contracts=[{"name": "bond", "delivery": [1, 0]}, {"name": "forward", "delivery": [0, 2]}],
        agents=[{"name": name, "endowment": [1, 2], "utility": {"shares": [1, 1]}} for name in ("Ann", "Боря")],
    )
)
P = [[1, 0.75], [1, 0.5], [1, 1.25]]
SIGMA = [0.5, 0.25]
Q = [0.75, 1.125]
P_TILDE = [[1, 0.75], [0.5, 0.25], [0.25, 0.3125]]
PORTFOLIOS = [[-1234.5, 2], [1234.5, -2]]

ROWS = [
    ["quantity", "agent", "node", "item", "value"],
    *(
        ["p", "", node, good, f"{price:.4f}"]
        for node, prices in zip(ECONOMY.nodes, P, strict=True)
        for good, price in zip(ECONOMY.goods, prices, strict=True)
    ),
    ["q", "", "", "bond", "0.750"],
    ["q", "", "", "forward", "1.125"],
    ["portfolio", "Ann", "", "bond", "-1234.5"],
    ["portfolio", "Ann", "", "forward", "2"],
    ["portfolio", "Боря", "", "bond", "1234.5"],
    ["portfolio", "Боря", "", "forward", "-2"],
]


def plans():
    return [
        {"name": agent.name, "consumption": [[index, 2]] * 3, "portfolio": PORTFOLIOS[index]}
        for index, agent in enumerate(ECONOMY.agents)
    ]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["My notes"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


DATA = on_a_tree(
    {"activities": [{"name": "brew", "input": [1, 0], "output": [0, 1]}]},
    storage=[0.5, 0],
    contracts=[{"name": "bond", "delivery": [1, 0]}, {"name": "vine", "delivery": [0, 1], "life": "long"}],
    firms=[{"name": "press", "net": [-2, 1]}],
)
TREE, NO_TODAY = Economy.from_dict(DATA), Economy.from_dict(DATA | {"consumption_today": False})


def some_candidate(economy):
    p, q, consumption, retention, long, net = np.random.default_rng(0).integers(1, 99, (6, 7, 2)) / 8
    p[:, 0] = 1
    if not economy.consumption_today:
        p[0], q[0, 0], consumption[0], retention[0], net[0] = 1, 1, 0, 0, 0
    plan = Plan.from_nodes(economy, "Ann", consumption, retention, long[:, :1], long * [1, 0], long * [0, 1])
    return Candidate.from_nodes(economy, p, q, None, [plan], net[None])
