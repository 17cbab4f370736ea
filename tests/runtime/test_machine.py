import pytest

from celadon import TooLargeError, solve
from celadon.runtime import machine

from support import random_instance

GIB = 2**30


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def lay_out(own, files):
        for name, content in (files | {"own": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    return lay_out


LAYOUTS = {
    "version 2": (
        "0::/batch/job/step",
        {
            "batch/job/step/memory.max": "max",
            "batch/job/step/cpu.max": "max 100000",
            "batch/job/memory.max": 100 * GIB,
            "batch/job/memory.current": 100 * GIB,
            "batch/job/memory.stat": f"anon 5\nactive_file {GIB // 8}\ninactive_file {GIB // 8}",
            "batch/cpu.max": "250000 100000",
            "batch/other/cpu.max": "100000 100000",
        },
    ),
    "version 1": (
        "5:cpu,cpuacct:/batch/job\n4:memory:/batch/job\n0::/",
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/batch/memory.limit_in_bytes": 100 * GIB,
            "memory/batch/memory.usage_in_bytes": 100 * GIB - GIB // 4,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
            "cpu/batch/job/cpu.cfs_quota_us": 300000,
            "cpu/batch/job/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits_of_the_own_group_and_its_ancestors(groups, layout):
    groups(*LAYOUTS[layout])
    assert (machine.core_count(), machine.free_memory()) == (3, GIB // 4)
    with pytest.raises(TooLargeError, match="512 MiB for 27 jobs"):
        solve(random_instance(0, 27), "dp")


def test_without_groups_the_machine_is_the_limit(groups):
    groups("", {})
    assert machine.core_count() == 64
    assert machine.free_memory() > 0
