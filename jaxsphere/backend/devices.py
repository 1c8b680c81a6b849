"""Where programs run, and how much memory there is."""

import functools
import os
from pathlib import Path

import jax
from jax.sharding import PartitionSpec, reshard

_SURELY_FITS = 2**27  # bytes; JAX itself takes more, and asking for the limit costs a quick call dear
_UNKNOWN_HOST, _UNKNOWN_DEVICE = 2**38, 2**32


def local_devices() -> list[jax.Device]:
    """The device that `jax.default_device` names, or else all of this process's."""
    chosen = jax.default_device.value
    return [chosen] if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)


def host_device() -> jax.Device:
    """The CPU, unless JAX was told to leave it out."""
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return local_devices()[0]


def devices_of(tree: object) -> list[jax.Device] | None:
    """Where an array, or the first of a list, was put. None unless it is a JAX array that is bound to its devices."""
    first = tree[0] if isinstance(tree, list | tuple) and tree else tree
    if not isinstance(first, jax.Array) or isinstance(first, jax.core.Tracer) or not first.committed:
        return None
    return sorted(first.sharding.addressable_devices, key=lambda device: device.id)


def unsharded(array: jax.Array) -> jax.Array:
    """The whole array on each device, where an explicit mesh spreads it. An axis that `vmap` hides stays spread."""
    sharding = jax.typeof(array).sharding
    return reshard(array, sharding.update(spec=PartitionSpec())) if any(tuple(sharding.spec)) else array


@functools.cache
def host_memory() -> int:
    """The bytes that the machine, or its container, has."""
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else _UNKNOWN_HOST
    container = Path("/sys/fs/cgroup/memory.max")
    if container.is_file() and container.read_text().strip().isdigit():
        return min(limit, int(container.read_text()))
    return limit


def device_memory(device: jax.Device) -> int:
    if device.platform == "cpu":
        return host_memory()
    return int((device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_DEVICE))


def require_memory(size: float, what: str, fix: str, device: jax.Device | None = None) -> None:
    """Refuse at once a request for more bytes than the machine has, or the device."""
    if size < _SURELY_FITS:
        return
    limit = host_memory() if device is None else device_memory(device)
    if size > 0.9 * limit:
        raise ValueError(f"{what} would need {size / 1e9:,.1f} GB of memory, and there is {limit / 1e9:,.1f} GB. {fix}")
