#!/bin/sh
# One large run across an allocation, with a Hyla daemon on each task.
#
#   sbatch run.sbatch rumor --set params.agents=50000000 --out rumor
#
# All nodes must see hyla at one path, and the same keys in ~/.config/hyla. Options given to sbatch override
# those below.
#SBATCH --job-name=hyla-run
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
# A minute before the time is up, the run stops with a checkpoint. Submit --resume DIR to go on.
#SBATCH --signal=B:TERM@60

exec hyla run --nodes slurm "$@"
