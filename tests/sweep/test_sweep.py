"""Sweeps flag what happens along the way, survive interruptions, and run anywhere."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import geicheck
from geicheck import InputError
from geicheck._sweep import sweeping

DISCOUNTS = {"agents.A.discount": np.linspace(0.9, 1.1, 9)}


def test_a_sweep_follows_the_closed_form():
    lender = {"name": "a", "endowment": [[1], [2]], "utility": {"shares": [1]}}
    data = {"goods": ["x"], "states": ["s"], "contracts": [{"name": "bond", "delivery": [1]}], "agents": [lender]}
    vary = {"agents.a.discount": [0.5, 1], "agents.a.utility.risk_aversion": [1, 2, 3]}
    table = geicheck.sweep(geicheck.Economy.from_dict(data), vary)
    discount, aversion = (table[field] for field in vary)
    np.testing.assert_allclose(table["q[bond]"], discount * 2.0**-aversion)
    assert set(table["verdict"]) == {"agree"}
    assert not table[["jump", "rank_drop"]].any(axis=None)


def test_a_jump_between_equilibria_is_flagged_once():
    table = geicheck.sweep("kehoe", {"agents.agent1.endowment.good0": np.linspace(9, 16, 15)})
    assert set(table["verdict"]) == {"agree"}
    assert table["jump"].sum() == 1
    assert np.log(table["p[today,good1]"]).diff().abs().idxmax() == table["jump"].idxmax()


def test_a_rank_drop_is_flagged_at_a_point_and_the_rest_go_on():
    table = geicheck.sweep("bde", {"agents.B.count": [0.9, 1, 1.1]}, max_restarts=5)
    assert list(table["verdict"]) == ["agree", "pseudo-equilibrium", "agree"]
    assert list(table["rank_drop"]) == [False, True, False]
    assert np.isnan(table["q[bond]"][1])


def test_a_rank_drop_is_flagged_between_points():
    assert list(geicheck.sweep("bde", {"agents.B.count": [0.8, 0.9, 1.2]})["rank_drop"]) == [False, False, True]


def test_an_invalid_point_is_a_row_that_says_why():
    table = geicheck.sweep("bde", {"agents.A.discount": [1, -1, 1.1]})
    assert list(table["verdict"]) == ["agree", "invalid", "agree"]
    assert "discount" in table["message"][1]


def test_an_interrupted_sweep_neither_loses_nor_repeats_a_point(tmp_path, monkeypatch):
    journal, solved, solve_point = tmp_path / "journal.jsonl", [], sweeping.solve_point
    whole = geicheck.sweep("bde", DISCOUNTS)

    def interrupted_once(economy, settings, task):
        if len(solved) == 4 and not (tmp_path / "interrupted").exists():
            (tmp_path / "interrupted").touch()
            raise KeyboardInterrupt
        solved.append(task[0]["agents.A.discount"])
        return solve_point(economy, settings, task)

    monkeypatch.setattr(sweeping, "solve_point", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        geicheck.sweep("bde", DISCOUNTS, journal=journal)
    with journal.open("a") as file:
        file.write('{"index": [7], "verd')
    pd.testing.assert_frame_equal(geicheck.sweep("bde", DISCOUNTS, journal=journal), whole, check_exact=True)
    assert sorted(solved) == list(DISCOUNTS["agents.A.discount"])
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == 1 + 9


def test_another_sweeps_journal_is_left_alone(tmp_path):
    journal = tmp_path / "journal.jsonl"
    geicheck.sweep("bde", {"agents.A.discount": [1]}, journal=journal)
    for content, said in [(journal.read_bytes(), "differs in vary"), (b"my notes", "expected the journal")]:
        journal.write_bytes(content)
        with pytest.raises(InputError, match=said):
            geicheck.sweep("bde", {"agents.A.discount": [2]}, journal=journal)
        assert journal.read_bytes() == content


@pytest.mark.parametrize("second_axis", [[], ["--vary", "agents.B.count=2,3"]])
def test_the_command_writes_a_table_and_a_plot(cli, tmp_path, second_axis):
    status, output, _ = cli(
        "sweep", "bde", "--vary", "agents.A.discount=0.9:1:2", *second_axis, "--out", tmp_path / "out"
    )
    assert (status, "solved by both methods" in output) == (0, True)
    assert pd.read_csv(tmp_path / "out" / "sweep.csv")["q[bond]"].round(5).isin([0.92035]).sum() == 1
    assert (tmp_path / "out" / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_local_processes_give_the_serial_table():
    pd.testing.assert_frame_equal(
        geicheck.sweep("bde", DISCOUNTS, jobs=2), geicheck.sweep("bde", DISCOUNTS), check_exact=True
    )


def test_a_cluster_that_loses_a_worker_gives_the_serial_table(monkeypatch, tmp_path):
    vary = {"agents.A.discount": np.linspace(0.9, 1.1, 16)}
    appended, append = [], sweeping.append

    def end_a_worker_midway(path, index, point):
        append(path, index, point)
        appended.append(index)
        if len(appended) == 7:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(sweeping, "append", end_a_worker_midway)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim = next(iter(cluster.workers.values())).pid
        table = geicheck.sweep("bde", vary, scheduler=cluster.scheduler_address, journal=tmp_path / "journal.jsonl")
        assert victim not in [worker.pid for worker in cluster.workers.values()]
    assert len(appended) == 16
    pd.testing.assert_frame_equal(table, geicheck.sweep("bde", vary), check_exact=True)


def test_a_journal_of_format_1_opens_whole(tmp_path, monkeypatch):
    """The sample stands for users' files, so it is never regenerated."""
    journal = shutil.copy(Path(__file__).parent / "format-1" / "sweep.jsonl", tmp_path)
    monkeypatch.setattr(sweeping, "solve_point", None)
    table = geicheck.sweep("bde", {"agents.A.discount": [1, -1, 1.1]}, journal=journal)
    assert list(table["verdict"]) == ["agree", "invalid", "agree"]
    assert table["q[bond]"][0] == pytest.approx(0.920354357245, abs=1e-12)


def test_a_sweep_over_a_limit_in_a_tree_has_shadow_prices_and_resumes(tmp_path):
    economy = Path(__file__).parents[1] / "cases/trees/storage-and-limit.toml"
    vary, journal = {"contracts.bond.min_holding": [-0.03, -9]}, tmp_path / "journal.jsonl"
    table = geicheck.sweep(economy, vary, journal=journal)
    assert list(table["shadow_price[farmer,bond]"] > 0) == [True, False]
    assert table["q[high,bond]"].notna().all()
    assert json.loads(journal.read_text().splitlines()[0])["format"] == 2
    pd.testing.assert_frame_equal(geicheck.sweep(economy, vary, journal=journal), table)
