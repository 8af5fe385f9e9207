"""The hooks that mend Firedrake, where our answers would not be wrong without them."""

from sminus.hooks.essential.kernels import is_marked
from sminus.hooks.gate import among
from sminus.hooks.hook import Hook, Wrap
from sminus.ours import is_hexahedral

MENDS = (
    Hook(
        "stack",
        "mends.stack",
        "a large cell matrix may overflow the stack: raise `ulimit -s` if a run crashes",
        Wrap(
            "pyop2.global_kernel:compile_global_kernel",
            "compile_kernel",
            "kernel.local_kernel.code",
            is_marked,
        ),
        reads=("pyop2.global_kernel:GlobalKernel.local_kernel", "pyop2.op2:LoopyLocalKernel.code"),
    ),
    Hook(
        "exit",
        "mends.exit",
        "PetscFinalize may hang after a parallel run",
        Wrap("firedrake.functionspaceimpl:WithGeometryBase.__init__", "guard", "function_space"),
    ),
    Hook(
        "causes",
        "mends.causes",
        "with our option sets, Newton stops by a plain norm, and a failure does not say why",
        Wrap(
            "firedrake.variational_solver:NonlinearVariationalSolver.solve",
            "solve",
            "self.parameters",
            lambda options: "sminus.solvers.VerifiedKSP" in options.values(),
        ),
    ),
    Hook(
        "curved hexahedra",
        "features.coordinates",
        "Firedrake refuses to locate points in curved hexahedra",
        # Open without our elements: a mesh may locate its points before it has any space.
        Wrap(
            "firedrake.mesh:MeshGeometry.bounding_box_coords",
            "bounding_boxes",
            "self",
            among(lambda element: is_hexahedral(element) and element.degree() > 1),
        ),
    ),
)
