#!/usr/bin/env bash
# Build Firedrake on conda-forge's PETSc, with no root, and install sminus beside it.
#
#   scripts/build-conda.sh FOLDER
set -euo pipefail

prefix=$(realpath -m "${1:?usage: build-conda.sh FOLDER}")
env=$prefix/env
scripts=$(cd "$(dirname "$0")" && pwd)
root=$(dirname "$scripts")
. "$scripts/build-steps.sh"

find_petsc() { export PETSC_DIR=$env; }

build_packages() {
    local packages hook=$env/etc/conda/activate.d/zz-sminus.sh
    mapfile -t packages < <(sed -n '/^dependencies:/,$ s/^ *- //p' "$root/environment.yml")
    "$scripts/conda-create.sh" "$env" "${packages[@]}"
    cp "$scripts/mpi-environment.sh" "$hook"
    # PyOP2 knows a compiler by its plain name.
    echo "export OMPI_CC=gcc OMPI_CXX=g++" >>"$hook"
    printf 'export CONDA_PREFIX=%q\n' "$env" >"$prefix/activate"
    cat >>"$prefix/activate" <<'END'
export PATH=$CONDA_PREFIX/bin:$PATH
for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done
END
}

build_sminus() { install --only-binary :all: --editable "$root[dev]"; }

[ -e "$prefix/steps/packages.done" ] || "$scripts/conda-create.sh"
run_steps packages
set +eu # conda-forge's own scripts read variables that are not set
. "$prefix/activate"
set -eu
export HDF5_DIR=$env
[ "$prefix/steps/sminus.done" -nt "$root/pyproject.toml" ] || rm -f "$prefix/steps/sminus.done"
run_steps packages tools h5py geometry firedrake sminus
printf 'Firedrake %s and sminus are ready. To use them, run:  . %q\n' "$FIREDRAKE" "$1/activate"
