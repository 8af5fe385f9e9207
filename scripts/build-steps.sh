# The steps that build-firedrake.sh and build-conda.sh share. Each sets $scripts, and then $prefix
# for the logs and $env for the Python environment, and defines find_petsc.

FIREDRAKE=2026.10.0
PETSC=3.26.0 # Firedrake pins petsc4py to exactly this release. environment.yml has it too.

unset PETSC_DIR PETSC_ARCH SLEPC_DIR PYTHONPATH
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

install() { "$env/bin/python" -m pip install -c "$scripts/constraints.txt" "$@"; }
# pip's wheel cache would serve binaries that were linked against another prefix.
compile() { install --verbose --no-cache-dir --no-build-isolation --no-deps "$@"; }
# Optimising the Cython wrappers takes five times as long and gains nothing.
wrap() { CFLAGS="-O0 -g0" compile "$@"; }

build_tools() {
    install --upgrade pip setuptools wheel hatchling cython numpy patchelf mpi4py pybind11 \
        pkgconfig petsctools
}
build_h5py() { CC=mpicc HDF5_MPI=ON wrap --no-binary h5py h5py; }
build_geometry() { install --no-cache-dir libsupermesh firedrake-rtree; }
build_firedrake() {
    find_petsc
    install --no-cache-dir --no-build-isolation "firedrake==$FIREDRAKE"
    "$env/bin/python" -c 'import firedrake, slepc4py.SLEPc'
}

# Each finished step leaves a stamp, and an interrupted build resumes there.
run_steps() {
    local step log dots start status number=0
    mkdir -p "$prefix/steps"
    exec 9>"$prefix/lock"
    flock -n 9 || { echo "Waiting for another build in $prefix"; flock 9; }
    for step in "$@"; do
        number=$((number + 1)) log=$prefix/steps/$step.log start=$SECONDS
        [ ! -e "$prefix/steps/$step.done" ] || continue
        printf '[%d/%d] Building %s ' $number $# "$step"
        (while sleep 10; do printf .; done) 9>&- &
        dots=$!
        trap "kill $dots 2>/dev/null" EXIT
        set +e
        (set -e && cd "$prefix" && "build_$step") >"$log" 2>&1
        status=$?
        set -e
        kill $dots && trap - EXIT
        if [ $status != 0 ]; then
            printf ' failed. The end of %s:\n' "$log"
            tail -n 40 "$log"
            exit 1
        fi
        echo " $((SECONDS - start)) s"
        touch "$prefix/steps/$step.done"
    done
}
