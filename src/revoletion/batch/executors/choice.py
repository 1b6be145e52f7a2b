"""Which executor a run gets."""

import os

from revoletion.batch.executors.base import Executor, InProcess


def choose_executor(jobs: int, parallel: bool, max_processes: int | str, cluster: str | None) -> Executor:
    if cluster:
        from revoletion.batch.executors.cluster import Cluster

        return Cluster(cluster)
    if jobs <= 1 or not parallel:
        return InProcess()
    from revoletion.batch.executors.processes import Processes

    return Processes(min(jobs, process_count(max_processes)))


def process_count(setting: int | str) -> int:
    """Never more than the cores that this process may use, which a batch system may have narrowed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if setting == "physical":
        import psutil

        setting = psutil.cpu_count(logical=False) or cores
    return min(cores, setting) if isinstance(setting, int) and setting else cores
