#!/usr/bin/env bash
#SBATCH --job-name=sminus-paper
#SBATCH --nodes=1
#SBATCH --ntasks=24
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
# Submit from the checkout, after `make firedrake`. If time runs out, submit again: it resumes.
set -euo pipefail
. .venv/bin/activate
mpirun -n "$SLURM_NTASKS" sminus reproduce --size paper --out results
sminus report results
sminus compare results --brief
