#!/bin/sh
# A sweep as a job array: each task does its share, and the last to end writes results.csv and report.html.
#
#   sbatch sweep.sbatch wildfire --vary params.density=0.5:0.7:0.01 --seeds 100 --out fire
#
# hyla must be on PATH, and the folder on a file system that all nodes share. If the time runs out, submit the
# same line again. Options given to sbatch override those below.
#SBATCH --job-name=hyla-sweep
#SBATCH --array=0-9
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00

exec hyla sweep --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"
