# What lets `mpirun -n 24` work on a small machine or in a container. Sourced by .venv/bin/activate.
export OMP_NUM_THREADS=1
export OMPI_MCA_rmaps_base_oversubscribe=1                    # Open MPI 4
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe   # Open MPI 5
export OMPI_MCA_mpi_yield_when_idle=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
