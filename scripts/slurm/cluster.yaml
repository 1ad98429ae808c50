# mcstudy run study.yaml --cluster cluster.yaml
# Apart from `system` and `jobs`, the keys are those of dask_jobqueue.SLURMCluster, and describe one job.
system: slurm
jobs: 20
cores: 16
memory: 16GB
queue: compute
walltime: "04:00:00"
job_script_prologue:
  - export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
