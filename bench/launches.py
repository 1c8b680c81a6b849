"""Compile for an H100 that is not there, and count what the program would launch."""

import functools
import re
from typing import NamedTuple

import jax
from jax.experimental import topologies
from jax.sharding import SingleDeviceSharding

# NVIDIA's published figures for the H100 SXM with 80 GB, as the fields of XLA's GpuTargetConfigProto.
_CARD = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 50 * 2**20,
    "memory_bandwidth": 3350 * 10**9,
    "device_memory_size": 79 * 2**30,
}
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "after-all", "add-dependency"}


class Cost(NamedTuple):
    launches: int = 0
    waits: int = 0
    bytes: int = 0

    def then(self, other, times=1):
        return Cost(self.launches + times * other.launches, self.waits + times * other.waits, max(self[2], other[2]))


@functools.cache
def _sharding():
    card = " ".join(f"{name}: {value}" for name, value in _CARD.items())
    config = f"""gpu_device_info {{ {card} cuda_compute_capability {{ major: 9 }} }} platform_name: "CUDA"
        dnn_version_info {{ major: 9 minor: 4 }} device_description_str: "NVIDIA H100 80GB HBM3" """
    try:
        topology = topologies.get_topology_desc(platform="cuda", target_config=config, topology="1x1x1")
    except NotImplementedError:
        raise SystemExit(
            "JAX's CUDA plugin did not load. Run pip install jax-cuda13-plugin jax-cuda13-pjrt nvidia-cuda-nvcc, and "
            "if there is no GPU, set JAX_PLATFORMS=cpu."
        ) from None
    return SingleDeviceSharding(topology.devices[0])


def cost_of(function, *arguments, trips=1):
    """Of one call. A loop whose length depends on the data is taken to make this many trips."""
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=_sharding()), jax.eval_shape(lambda: arguments)
    )
    program = jax.jit(function).lower(*shapes).compile()
    return count(program.as_text(), trips)._replace(bytes=program.memory_analysis().temp_size_in_bytes)


def count(text, trips):
    """Every instruction that computes or copies is a launch. A branch, and each test of such a loop, is a wait."""
    computations = dict(re.findall(r"^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))

    def named(line, key):
        return of(re.search(rf"{key}=%([\w.-]+)", line)[1])

    def of_line(line):
        operation = re.search(r"[\]})] ([a-z][\w-]*)\(", line)[1]
        if operation == "while":
            if known := re.search(r'"known_trip_count":\{"n":"(\d+)"', line):
                return Cost().then(named(line, "body"), int(known[1]))
            return Cost().then(named(line, "body"), trips).then(named(line, "condition").then(Cost(waits=1)), trips + 1)
        if operation == "conditional":
            branches = re.findall(r"%([\w.-]+)", re.search(r"branch_computations=\{(.*?)\}", line)[1])
            return Cost(waits=1).then(max(map(of, branches)))
        if operation == "call":
            return named(line, "to_apply")
        return Cost(launches=int(operation not in _FREE and not operation.endswith("-done")))

    def of(name):
        return functools.reduce(Cost.then, map(of_line, computations[name].strip().splitlines()), Cost())

    return of(re.search(r"^ENTRY %(\S+)", text, re.MULTILINE)[1])
