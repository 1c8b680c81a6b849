"""This checkout beside a release, each in processes of its own. jaxsphere is imported late, from either tree."""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from measure import in_new_process, timed

CHECKOUT, RELEASE, ROUNDS = Path(__file__).parent.parent, "ef76513", 5
KAPPAS, SIZES, POLES = (15.0, 2.0), (100, 150), [[1.0, 0.0, 0.0], [np.cos(0.13), np.sin(0.13), 0.0]]
CALLS = [("power", 2500), ("anova", 1), ("anova", 1000), ("jit(vmap)", 1000)]


def first_call(tree, way, count, ranks):
    """Seconds from the import of jaxsphere to the result, with JAX already running."""
    import jax

    jax.numpy.ones(1).block_until_ready()
    warnings.simplefilter("ignore")
    sys.path.insert(0, tree)
    rng, groups = np.random.default_rng(0), zip(KAPPAS, SIZES, POLES, strict=True)
    samples = [rng.normal(pole, kappa**-0.5, (count, n, 3)) for kappa, n, pole in groups]
    samples = [x / np.linalg.norm(x, axis=-1, keepdims=True) for x in samples]

    def call():
        import jaxsphere as js

        assert js.__file__.startswith(tree)
        laws = [js.FvML(kappa) for kappa in KAPPAS]
        method = js.Rank(laws) if ranks else js.PseudoFvML()
        if way == "power":
            return js.power(laws, SIZES, POLES, [method], count)
        if way == "anova":
            return js.anova([x if count > 1 else x[0] for x in samples], method=method)
        return jax.jit(jax.vmap(method.statistic))([x.astype(np.float32) for x in samples]).block_until_ready()

    return timed(call)[0]


@contextlib.contextmanager
def _trees():
    """The folders of this checkout and of the release. Both keep their bytecode, as an installed package does."""
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASE, "jaxsphere"], capture_output=True)
    if archive.returncode:
        raise SystemExit(f"This needs a git clone that holds {RELEASE}.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        with mock.patch.dict(os.environ, PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=f"{folder}/bytecode"):
            yield [str(CHECKOUT.resolve()), folder]


def serve(tree):
    """Time each way in that the input names, once a line."""
    warnings.simplefilter("ignore")
    sys.path.insert(0, tree)
    import ways_in

    assert ways_in.js.__file__.startswith(tree)
    contests = {}
    for name in map(str.strip, sys.stdin):
        if name not in contests:
            contests = {name: (ways_in.ROWS | ways_in.LONG)[name]()}
        print(timed(contests[name].rivals["jaxsphere"])[0], flush=True)


def against_release():
    """Warm speed on every way in, as a share of the release's: the median of rounds that are timed in turn."""
    import ways_in

    def seconds(server, name):
        print(name, file=server.stdin, flush=True)
        return float(server.stdout.readline())

    with _trees() as trees, contextlib.ExitStack() as stack:
        commands = ([sys.executable, "-c", f"import release; release.serve({tree!r})"] for tree in trees)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parent}
        servers, shares = [stack.enter_context(subprocess.Popen(command, **pipes)) for command in commands], {}
        for name in ways_in.ROWS | ways_in.LONG:
            rounds = [[seconds(server, name) for server in servers] for _ in range(1 + ROUNDS)][1:]
            shares[name] = statistics.median(theirs / ours for ours, theirs in rounds)
            print(f"  {name:36}{shares[name]:6.2f}", flush=True)
        print(f"  {'geometric mean of the table':36}{statistics.geometric_mean(map(shares.get, ways_in.ROWS)):6.2f}")


def first_calls():
    """Seconds for a first call at the reference sizes, and the median ratio to the release's, timed in turn."""
    with _trees() as trees:
        for way, count in CALLS:
            for ranks in (False, True):
                _compare(trees, way, count, ranks)


def _compare(trees, way, count, ranks):
    def both(turn):
        order = -1 if turn % 2 else 1
        return [in_new_process(first_call, tree, way, count, ranks) for tree in trees[::order]][::order]

    rounds = list(map(both, range(ROUNDS)))
    now, released = map(min, zip(*rounds, strict=True))
    ratio = statistics.median(ours / theirs for ours, theirs in rounds)
    name = f"{way}, {'ranks' if ranks else 'pseudo-FvML'}, {count:,}"
    print(f"  {name:32}{now:6.2f} s against {released:5.2f} s: {ratio:.2f}x", flush=True)
