import os

import pytest

from quatcompress.runtime import resources
from quatcompress.runtime.resources import available_cores, available_memory

LAYOUTS = {
    "version 2, a container": (
        "0::/",
        {
            "cpu.max": "250000 100000",
            "memory.max": "900",
            "memory.current": "500",
            "memory.stat": "anon 300\ninactive_file 200",
        },
    ),
    "version 2, nested": (
        "0::/slurm/job/step",
        {
            "slurm/job/step/cpu.max": "max 100000",
            "slurm/job/cpu.max": "300000 100000",
            "slurm/job/step/memory.max": "max",
            "slurm/job/memory.max": "5000",
            "slurm/memory.max": "1000",
            "slurm/memory.current": "400",
        },
    ),
    "version 1, nested": (
        "4:cpu,cpuacct:/job\n7:memory:/job\n1:name=systemd:/other",
        {
            "cpu/cpu.cfs_quota_us": "-1",
            "cpu/cpu.cfs_period_us": "100000",
            "cpu/job/cpu.cfs_quota_us": "150000",
            "cpu/job/cpu.cfs_period_us": "50000",
            "memory/job/memory.limit_in_bytes": "700",
            "memory/job/memory.usage_in_bytes": "150",
            "memory/job/memory.stat": "total_active_file 50",
        },
    ),
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "ROOT", tmp_path)
    monkeypatch.setattr(resources, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    return tmp_path


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_tightest_limit_holds(machine, name):
    membership, files = LAYOUTS[name]
    for path, text in {"membership": membership, **files}.items():
        (machine / path).parent.mkdir(parents=True, exist_ok=True)
        (machine / path).write_text(text + "\n")
    assert (available_cores(), available_memory()) == (3, 600)


def test_with_no_groups_the_machine_is_the_limit(machine):
    assert (available_cores(), available_memory() > 10**6) == (16, True)
