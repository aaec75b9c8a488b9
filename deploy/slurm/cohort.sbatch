#!/usr/bin/env bash
# The client and the scheduler, which then ask Slurm for workers. Run `sbatch cohort.sbatch` in this
# folder, in an environment that has holtercloud[jobqueue].
#SBATCH --job-name=holtercloud
#SBATCH --cpus-per-task=2
#SBATCH --mem=8G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

# With exec, the signal before the time limit reaches holtercloud, which then cancels its workers.
exec holtercloud job cohort.toml --log-format json
