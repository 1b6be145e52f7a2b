"""Which executor a run gets."""

import os

from revoletion.batch.executors.base import Executor, InProcess


def choose_executor(
    jobs: int, parallel: bool, max_processes: int | str, cluster: str | None, errands: int = 0
) -> Executor:
    """`errands` is about how many parts of the jobs could be done side by side."""
    if cluster:
        from revoletion.batch.executors.cluster import Cluster

        return Cluster(cluster)
    if not parallel or not jobs or (jobs == 1 and min(errands, process_count(max_processes)) <= 1):
        return InProcess()
    from revoletion.batch.executors.processes import Processes

    return Processes(min(max(jobs, errands), process_count(max_processes)), has_errands=errands > 0)


def process_count(setting: int | str) -> int:
    """Never more than the cores that this process may use, which a batch system may have narrowed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if setting == "physical":
        import psutil

        setting = psutil.cpu_count(logical=False) or cores
    return min(cores, setting) if isinstance(setting, int) and setting else cores
