"""One seed gives the same counts wherever a study runs, and however it is interrupted."""

import functools
import json
import logging.handlers
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from datasets import elongated
from distributed import Client, LocalCluster

import jaxsphere as js

DESIGN = "js.FvML(10), [12, 12], js.poles_apart([0, 20]), ['pseudo-fvml', js.Rank('sign')]"
N = 150_000
SPREAD = 0.1


def reads_a_global(key, pole, n, spread=None):
    x = pole + (spread or SPREAD) * jax.random.normal(key, (n, len(pole)))
    return x / jnp.linalg.norm(x, axis=1, keepdims=True)


def counts(n=N, **options):
    return js.power(*eval(DESIGN), n, **options).n_rejected.tolist()


def launch(arguments, before="", **environment):
    code = f"import jaxsphere as js\n{before}\nprint(js.power({DESIGN}, {arguments}).n_rejected.tolist())"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=os.environ | environment, text=True, **pipes)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def done(path):
    return json.loads(path.read_text().splitlines()[1])["designs"][0]["done"]


@pytest.fixture(scope="module")
def expected():
    return counts()


def test_four_devices():
    spy = """
import atexit, jax
from jaxsphere.studies import worker
used, put = set(), jax.device_put
worker.jax.device_put = lambda job, device=None: (device and used.add(device.id)) or put(job, device)
atexit.register(lambda: print(len(used)))
"""
    output = launch(N, spy, JAX_NUM_CPU_DEVICES="4", JAX_PLATFORMS="cpu").communicate()[0]
    with jax.default_device(jax.devices("cpu")[0]):
        assert output.splitlines() == [str(counts()), "4"]


def test_executors(expected, monkeypatch):
    with ThreadPoolExecutor(3) as threads:
        assert counts(executor=threads) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert counts(executor=processes) == expected
        design = ([12, 12], js.poles_apart(10), "pseudo-fvml", 500)
        monkeypatch.setitem(globals(), "SPREAD", 0.5)
        with pytest.raises(ValueError, match="reads_a_global computes something else on a worker"):
            js.power(reads_a_global, *design, executor=processes)
        mended = functools.partial(reads_a_global, spread=SPREAD)
        assert js.power(mended, *design, executor=processes).power == js.power(reads_a_global, *design).power
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as forked,
        pytest.raises(ValueError, match="spawn"),
    ):
        counts(executor=forked)


def test_dask_with_a_worker_killed_midway(expected, tmp_path, monkeypatch):
    path, killed_at = tmp_path / "study.ckpt", []
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill():
            wait_for(path.exists)
            killed_at.append(done(path))
            os.kill(victim, signal.SIGKILL)

        killer = threading.Thread(target=kill)
        killer.start()
        assert counts(executor=client, checkpoint=path, block_size=1024) == expected
        killer.join()
        assert killed_at[0] < N
        method = js.UserMethod(lambda samples: 40 * jnp.sum((samples[0].mean(0) - samples[1].mean(0)) ** 2), df=2)
        design = (elongated, [12, 12], js.poles_apart(22), [method], 2000)
        usual = js.power(*design).power
        assert js.power(*design, executor=client).power == usual
        with jax.threefry_partitionable(False):
            assert js.power(*design, executor=client).power == js.power(*design).power != usual
        with monkeypatch.context() as patch:
            patch.setattr(js, "__version__", "9.9")
            with pytest.raises(ValueError, match=r"A worker has jaxsphere version .* sent from jaxsphere version 9\.9"):
                counts(executor=client)

        study = tmp_path / "study.toml"
        lines = ["version = 1", 'laws = "FvML(10)"', "sizes = [12, 12]", "angles = [0, 20]"]
        study.write_text("\n".join([*lines, 'methods = ["pseudo-fvml", "Rank(sign)"]']))
        command = ["-m", "jaxsphere", "power", study, "--json", "--scheduler", cluster.scheduler_address]
        rows = json.loads(subprocess.run([sys.executable, *command], capture_output=True, check=True).stdout)["rows"]
        assert [row["n_rejected"] for row in rows] == np.ravel(counts(10_000), "F").tolist()


def test_an_early_stop_on_dask_logs_no_error():
    local = {"processes": False, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp"}
    errors = logging.handlers.BufferingHandler(10**6)
    errors.setLevel(logging.ERROR)
    loggers = [logging.getLogger(name) for name in ("", "distributed", "tornado")]
    with Client(n_workers=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **local) as client:
        for logger in loggers:
            logger.addHandler(errors)
        try:
            stopped = [counts(10**8, precision=0.01, executor=way) for way in (client, client.get_executor(), None)]
            wait_for(lambda: not any(client.processing().values()))
        finally:
            for logger in loggers:
                logger.removeHandler(errors)
    assert stopped[0] == stopped[1] == stopped[2] and not errors.buffer


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_interruption_and_resumption(stop, tmp_path):
    path = tmp_path / "study.ckpt"
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = launch(f"10**9, checkpoint={str(path)!r}", restore)
    try:
        wait_for(path.exists)
        process.send_signal(stop)
        process.communicate(timeout=60)
    finally:
        process.kill()
    assert process.returncode != 0 and done(path) > 0
    total = done(path) + 12_345
    assert counts(total, checkpoint=path) == counts(total)
    assert done(path) == total


def test_extending_and_rereading(tmp_path, monkeypatch):
    path = tmp_path / "study.ckpt"
    counts(1001, checkpoint=path)
    extended = counts(5000, checkpoint=path)
    saved = path.read_bytes()
    assert extended == counts(5000)
    with pytest.warns(js.JaxsphereWarning, match="holds more"):
        assert counts(700, checkpoint=path) == counts(700)
    monkeypatch.setattr("jaxsphere.studies.runner.Worker", None)
    assert counts(5000, checkpoint=path) == extended
    assert path.read_bytes() == saved and list(tmp_path.iterdir()) == [path]


def test_foreign_and_damaged_checkpoints_are_left_untouched(tmp_path):
    path = tmp_path / "study.ckpt"

    def run(**changes):
        design = {
            "laws": js.Angular(lambda t: t + 2),
            "sizes": [12, 12],
            "poles": js.poles_apart(5),
            "methods": js.Rank(lambda u: u),
        }
        return js.power(**design | changes, n_replications=500, checkpoint=path)

    def refused(message, content, **changes):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            run(**changes)
        assert path.read_bytes() == content

    assert run().power == run().power
    good = path.read_bytes()
    others = {"seed": 1, "sizes": [12, 13], "dtype": "float64", "poles": js.poles_apart(5.001)}
    for name, value in (others | {"laws": js.Angular(lambda t: t + 3), "methods": js.Rank(lambda u: 1 - u)}).items():
        refused(f"another study.*{name}", good, **{name: value})
    refused("alpha", good, alpha=0.01)
    refused("checksum", good.replace(b'"done": 500', b'"done": 400'))
    refused("checksum", good[:-20])
    refused("not a jaxsphere checkpoint", b"")
    refused("not a jaxsphere checkpoint", b"\x80\x04notes")
    refused("newer jaxsphere", good.replace(b'"version": 1', b'"version": 2'))
    refused("cannot go with keep", good, keep="statistics")


def stored_study(n, path):
    """The study of `stored/version1.ckpt`. Never change either: they stand for what users have saved."""
    laws = [js.FvML(10), [js.Contaminated(js.Linear(2), 0.1), js.Angular(lambda t: t + 2)], elongated]
    distance = js.UserMethod(lambda samples: 40 * jnp.sum((samples[0].mean(0) - samples[1].mean(0)) ** 2), df=2)
    methods = [
        js.PseudoFvML([1, 0, 0]),
        js.Rank(["sign", lambda u: 1 - u]),
        js.Resampled("embedding", "rotation", 19),
        distance,
    ]
    return js.study(laws, [12, 12], js.poles_apart([15]), methods, n, [0.05, 0.1], size_adjusted=True, checkpoint=path)


def test_a_version_1_checkpoint_opens_and_its_draws_are_still_ours(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "version1.ckpt"
    path = Path(shutil.copy(stored, tmp_path))
    opened = stored_study(400, path).to_pandas()
    assert path.read_bytes() == stored.read_bytes()
    # Another processor may round a statistic to the other side of the critical value.
    np.testing.assert_allclose(opened.n_rejected, stored_study(400, None).to_pandas().n_rejected, atol=1)
    extended = stored_study(600, path).to_pandas()
    np.testing.assert_allclose(extended.n_rejected, stored_study(600, None).to_pandas().n_rejected, atol=1)
    assert done(path) == 600
