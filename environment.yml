# What `make conda` takes from conda-forge. The other Python libraries then come from pip.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - pip
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - make
  - pkg-config
  - openmpi
  - hypre
  - petsc=3.26.0=real*
  - slepc
  # The bindings of those, which pip would have to compile.
  - mpi4py
  - petsc4py
  - slepc4py
