"""Sweeps a model on workers that dask-jobqueue starts as Slurm jobs.

Run it on a login node, or as a job of its own: python dask_jobqueue_sweep.py model.toml
"""

import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

import relicore as rc

CORES, JOBS = 4, 8

if __name__ == "__main__":
    study = rc.read_model(sys.argv[1])
    # A process for each core, since reading the model at each point is Python's work.
    cluster = SLURMCluster(cores=CORES, processes=CORES, memory="4GB", walltime="01:00:00")
    cluster.scale(jobs=JOBS)
    with cluster, Client(cluster) as client:
        table = study.sweep(client, output="sweep-output")
    table.to_csv("results.csv")
    sys.exit(1 if table.errors else 0)
