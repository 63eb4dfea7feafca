# Cells on Dask workers that run as SLURM jobs.
defaults: [dask, _self_]
slurm: {memory: 4GiB, walltime: "04:00:00"}
