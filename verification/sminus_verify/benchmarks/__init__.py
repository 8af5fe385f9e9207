"""Our elements beside their peers, in one run."""

from sminus_verify.benchmarks import cavities, kernels, solves

BENCHMARKS = {
    "tabulate": kernels.tabulate,
    "compile": solves.first_run,
    "action": kernels.action,
    "assemble": kernels.assemble,
    "hexahedra": kernels.hexahedra,
    "solve": solves.solve,
    "whole": solves.whole,
    "cavity": cavities.cavity,
    "fdm": solves.fdm,
    "accuracy": solves.accuracy,
    "largest": solves.largest,
}
PEERS = ("builtin", "basix", "tensor", "direct", "extruded", "fdm", "hcurl", "ngsolve", "baseline")
