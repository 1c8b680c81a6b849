"""`design_power` on the study runner, and the runner under faults."""

import gc
import json
import os
import shutil
import threading
import tracemalloc
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from pathlib import Path

import jax
import matplotlib
import numpy as np
import pytest
from distributed import Client, KilledWorker
from scipy import stats

import jaxsphere as js
from jaxsphere.cli.main import main
from jaxsphere.studies import checkpoint, dispatch
from jaxsphere.studies.tally import Tally

STORED = Path(__file__).parents[1] / "stored"
SPREADS = {"cell_law": js.FvML(50), "within": True}
LOCAL = {"processes": False, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp"}
LOCAL["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}


def pairs(n=2048, **options):
    """The study of `stored/version1_design.toml` and its checkpoint. Never change them: users have saved the like."""
    options = {"factors": ["group"], "alpha": [0.05, 0.1], "n_replications": n} | SPREADS | options
    return js.design_power(js.FvML(25), js.poles_apart([0, 10], dim=2), 12, 4, **options)


def t_test(n, degrees, alpha):
    shift, bar = np.radians(degrees) / np.sqrt(2 * (1 / 100 + 1 / 50) / n), stats.t.isf(np.divide(alpha, 2), n - 1)
    return stats.nct.sf(bar, n - 1, shift) + stats.nct.sf(bar, n - 1, -shift)


def test_a_curve_with_a_spread_between_cells_is_that_of_a_t_test():
    result = pairs(8192)
    assert result.power.shape == (2, 2, 1) and (result.low < result.power).all() and (result.power < result.high).all()
    np.testing.assert_allclose(result.power[..., 0], t_test(12, [[0], [10]], [0.05, 0.1]), atol=0.03)
    assert result.to_pandas()[["angle", "alpha"]].values.tolist() == [[0, 0.05], [0, 0.1], [10, 0.05], [10, 0.1]]
    matplotlib.use("agg")
    assert js.plot.power_curves(result).lines[0].get_ydata().tolist() == result.power[:, 0, 0].tolist()


def test_precision_stops_a_design():
    result = pairs(10**6, precision=0.02)
    assert result.n_replications < 4000 and ((result.high - result.low) / 2 <= 0.02).all()


@pytest.mark.slow
def test_several_methods_share_their_draws_and_keep_their_pvalues():
    methods = {"flips": "pseudo-fvml", "χ²": js.Resampled("pseudo-fvml", "asymptotic")}
    with pytest.warns(js.JaxsphereWarning, match="chi-square"):
        result = pairs(method=methods, keep="pvalues")
    np.testing.assert_array_equal(result.n_rejected[:, 0], pairs().n_rejected)
    np.testing.assert_array_equal((result.pvalues <= 0.1).sum(axis=1), result.n_rejected[:, :, 1])
    np.testing.assert_allclose(result.pvalues[:, :, 1], stats.chi2.sf(result.statistics[:, :, 1], 1))
    np.testing.assert_allclose(result.difference("χ²", "flips").difference, result.power[:, 1] - result.power[:, 0])


@pytest.mark.slow
def test_the_number_of_subjects_is_that_of_a_t_test():
    found = js.sample_size(js.FvML(25), js.poles_apart(13, dim=2), cluster_size=4, **SPREADS)
    assert abs(found.item() - next(n for n in range(6, 99) if t_test(n, 13, 0.05) >= 0.8)) <= 1
    assert found.power >= 0.8 and "clusters of 4" in found.to_text()


def test_a_curve_without_factors_warns():
    with pytest.raises(js.JaxsphereWarning, match=r"factors=\['group'\]"):
        pairs(factors=None)


def test_a_stored_study_file_extends_its_stored_checkpoint(tmp_path, capsys):
    path = shutil.copy(STORED / "version1_design.ckpt", tmp_path)
    for n in (2048, 3000):
        flags = ["--json", "--checkpoint", path, "--n-replications", str(n), "--plot", str(tmp_path / "power.png")]
        assert main(["power", str(STORED / "version1_design.toml"), *flags]) == 0
        rows = json.loads(capsys.readouterr().out)["rows"]
        # Another processor may round a statistic to the other side of a flip's.
        np.testing.assert_allclose([row["n_rejected"] for row in rows], pairs(n).n_rejected.ravel(), atol=1)


def test_memory_does_not_grow_with_the_replications(monkeypatch):
    held, plus = {}, Tally.plus

    def measuring(tally, other):
        if tally.done in (4096, 32768):
            gc.collect()
            held[tally.done] = tracemalloc.get_traced_memory()[0]
        return plus(tally, other)

    pairs(block_size=256)  # compiles
    monkeypatch.setattr(Tally, "plus", measuring)
    tracemalloc.start()
    try:
        pairs(36864, block_size=256)
    finally:
        tracemalloc.stop()
    # Keeping one float64 a replication and pole would add 460 kB.
    assert held[32768] < held[4096] + 200_000


def test_a_dask_worker_that_joins_late_gets_work():
    def executed():
        return [worker.state.executed_count for worker in client.cluster.workers.values()]

    def join_once_work_has_begun():
        while not any(executed()) and not ended.wait(0.01):
            pass
        client.cluster.scale(2)

    ended = threading.Event()
    with Client(n_workers=1, threads_per_worker=1, **LOCAL) as client, ThreadPoolExecutor(1) as other_thread:
        joining = other_thread.submit(join_once_work_has_begun)
        try:
            counts = pairs(32768, executor=client, block_size=128).n_rejected
        finally:
            ended.set()
        joining.result()
        assert len(executed()) == 2 and min(executed()) > 0
    np.testing.assert_array_equal(counts, pairs(32768).n_rejected)


def test_the_tasks_in_flight_follow_the_size_of_the_cluster(monkeypatch):
    class Cluster:
        threads, submit = {}, ThreadPoolExecutor.submit

        def nthreads(self):
            return self.threads

    monkeypatch.setattr(dispatch, "_LOOK_EVERY", 0)
    cluster, task = Cluster(), Future()
    dispatcher = dispatch.Dispatcher(cluster)
    monkeypatch.setattr(dispatch, "_PATIENCE", -1)
    with pytest.warns(js.JaxsphereWarning, match="no worker"):
        assert dispatcher.finished(task) is None
    cluster.threads = {"late": 500}
    task.set_result([])
    assert dispatcher.finished(task) == [] and dispatcher.slots == 500


class Dying(ThreadPoolExecutor):
    def submit(self, function, start, *task):
        def killed(*_):
            raise KilledWorker("task", None, 3)

        return super().submit(killed if start >= 1024 else function, start, *task)


def test_a_killed_worker_leaves_a_plain_message_and_a_checkpoint(tmp_path):
    path = tmp_path / "study.ckpt"
    with Dying(1) as executor, pytest.raises(BrokenExecutor, match="worker was killed.*run the study again"):
        pairs(executor=executor, checkpoint=path, block_size=256)
    assert json.loads(path.read_text().splitlines()[1])["designs"][0]["done"] == 1024
    np.testing.assert_array_equal(pairs(checkpoint=path, block_size=256).n_rejected, pairs().n_rejected)


@pytest.mark.parametrize("refusals", [4, 10**6])
def test_a_refused_rename_does_not_end_the_study(refusals, tmp_path, monkeypatch):
    path, tries, replace = tmp_path / "study.ckpt", [], os.replace

    def in_use(draft, target):
        tries.append(target)
        if Path(target) == path and tries.count(target) <= refusals:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(os, "replace", in_use)
    monkeypatch.setattr(checkpoint, "_LAST_PAUSES", (0,) * 7)
    if refusals > 10:
        with pytest.warns(js.JaxsphereWarning, match="go on with checkpoint=") as caught:
            counts = pairs(checkpoint=path).n_rejected
        saved = str(caught[0].message).split("checkpoint=")[1].strip("'.")
    else:
        counts, saved = pairs(checkpoint=path).n_rejected, path
    assert list(tmp_path.iterdir()) == [Path(saved)]
    monkeypatch.setattr("jaxsphere.studies.runner.Worker", None)
    np.testing.assert_array_equal(pairs(checkpoint=saved).n_rejected, counts)


def test_several_processes_of_jax_distributed_are_sent_to_dask(monkeypatch):
    expected = pairs().n_rejected
    monkeypatch.setattr(jax, "process_count", lambda: 2)
    for simulate in (pairs, lambda: js.power(js.FvML(5), [9, 9], js.poles_apart(5))):
        with pytest.raises(ValueError, match="dask.distributed.Client.*ThreadPoolExecutor"):
            simulate()
    with ThreadPoolExecutor() as alone:
        np.testing.assert_array_equal(pairs(executor=alone).n_rejected, expected)
