#!/usr/bin/env bash
# Create an environment from conda-forge alone, whatever channels the user has set.
#
#   scripts/conda-create.sh FOLDER PACKAGE...
#
# With no argument, it only checks that there is a program to do that.
set -euo pipefail

if ! conda=$(command -v micromamba || command -v mamba || command -v conda); then
    echo "This takes packages from conda-forge: put micromamba, mamba or conda on the PATH" >&2
    exit 2
fi
[ $# -gt 0 ] || exit 0
rm -rf "$1" # what an interrupted run has left
exec "$conda" create --yes --quiet --override-channels --channel conda-forge --prefix "$@"
