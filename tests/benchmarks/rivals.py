"""What ca is measured against: the C programs beside this file, and a plain NumPy loop."""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
P, PS = 0.05, 0.5


def vector_set():
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    return "avx512" if features.get("avx512bw") else "avx2" if features.get("avx2") else None


def build(name, folder):
    program = Path(folder) / name
    command = [
        os.environ.get("CC", "cc"),
        "-O3",
        "-march=native",
        HERE / f"{name}.c",
        "-o",
        program,
    ]
    subprocess.run(command, check=True)
    return program


def c_rate(program, updates, cars, vmax, *observe, length=1000, p=P, ps=PS):
    """Car updates a second, by the program's own clock."""
    arguments = length, cars, vmax, p, ps, max(int(updates // cars), 1), *observe
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True)
    return json.loads(done.stdout)["updates_per_second"]


def numpy_rate(updates, cars, vmax, length=1000):
    chance = np.random.default_rng(1)
    x = np.sort(chance.choice(length, cars, replace=False))
    v, blocked, moved = np.zeros(cars, int), np.zeros(cars, bool), 0
    steps, started = int(updates // cars), time.perf_counter()
    for _ in range(steps):
        gap = (np.roll(x, -1) - x - 1) % length
        v = np.minimum(v + 1, vmax)
        v[blocked & (chance.random(cars) < PS)] = 0
        v, blocked = np.minimum(v, gap), gap == 0
        v = np.maximum(v - (chance.random(cars) < P), 0)
        x, moved = (x + v) % length, moved + v.sum()
    return steps * cars / (time.perf_counter() - started)
