"""Names the CPU, the tier and the software versions that a run's figures belong to."""

import os
import re
import subprocess
from functools import cache
from importlib.metadata import version

from benches.harness.peers import DECODERS, ENCODERS

# The CPU flag that marks each tier, best tier first.
TIER_FLAGS = {"avx512_vbmi2": "avx512", "avx2": "avx2", "asimd": "neon"}
LOWER_TIERS = {"avx512": ("avx2", "baseline"), "avx2": ("baseline",), "neon": ("baseline",)}


@cache
def cpu_facts() -> dict[str, str]:
    listing = subprocess.check_output(["lscpu"], text=True, env={**os.environ, "LC_ALL": "C"})
    return dict(re.findall(r"^\s*(.+?):\s+(.*)$", listing, re.MULTILINE))


def best_tier() -> str:
    flags = cpu_facts().get("Flags", "").split()
    return next((tier for flag, tier in TIER_FLAGS.items() if flag in flags), "baseline")


def caps() -> tuple[str, ...]:
    """The lower tiers that a race also runs. There are none if `QUICKBZ2_CPU` has chosen one."""
    return () if os.environ.get("QUICKBZ2_CPU") else LOWER_TIERS.get(best_tier(), ())


def program_version(program: str) -> str:
    banner = subprocess.check_output([program, "-V"], stderr=subprocess.STDOUT, text=True)
    return str(re.findall(r"\d+(?:\.\d+)+", banner)[0])


def caption(runs: int) -> str:
    cpu, cap = cpu_facts(), os.environ.get("QUICKBZ2_CPU")
    model = f"{cpu['Model name']} family {cpu.get('CPU family')} model {cpu.get('Model')}"
    tier = f"capped to `{cap}`" if cap else f"tier `{best_tier()}`"
    peers = [f"{name} {version(name)}" for name in DECODERS]
    peers += [f"{name} {program_version(name)}" for name in ENCODERS]
    return (
        f"Measured on {model} with {cpu['CPU(s)']} CPUs, {tier}, "
        f"Rust {program_version('rustc')} and `RUNS={runs}`.\n"
        f"The peers were {', '.join(peers[:-1])} and {peers[-1]}.\n"
    )
