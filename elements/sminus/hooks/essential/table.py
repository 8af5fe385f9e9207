"""The hooks that the elements need. `names.register` adds them through FInAT's own registry."""

from sminus.hooks import gate
from sminus.hooks.essential.names import NAMES
from sminus.hooks.hook import Hook, Wrap

# Where the builder of a form's kernel has the elements.
INTEGRAL = " ".join(
    f"self.integral_data_info.{part}" for part in ("arguments", "coefficients", "domain")
)
INTEGRAL_READS = (
    "tsfc.kernel_interface.firedrake_loopy:KernelBuilder.integral_data_info",
    *(
        f"tsfc.driver:TSFCIntegralDataInfo.{part}"
        for part in ("arguments", "coefficients", "domain", "domain_integral_type_map")
    ),
)

ESSENTIAL = (
    Hook(
        "names",
        "essential.names",
        "UFL resolves an alias only if it is given a cell",
        Wrap(
            "finat.ufl.finiteelement:canonical_element_description",
            "describe_without_cell",
            "family",
            lambda family: isinstance(family, str) and family in NAMES,
        ),
        reads=(
            *gate.READS,
            "finat.ufl.elementlist:aliases",
            "finat.ufl.elementlist:ufl_elements",
            "finat.ufl.elementlist:register_alias",
            "finat.ufl.elementlist:register_element",
            "finat.ufl:FiniteElement._family",
            "finat.ufl:EnrichedElement._elements",
            *(
                f"finat.ufl:{kind}Element._element"
                for kind in ("Broken", "Restricted", "HDiv", "HCurl")
            ),
            "finat.fiat_elements:FiatElement._element",
            "finat.fiat_elements:FiatElement._entity_support_dofs",
            "finat.finiteelementbase:FiniteElementBase._dual_evaluation",
        ),
    ),
    Hook(
        "kernel caches",
        "essential.caches",
        "a kernel on disk would outlive a correction to our compiler",
        Wrap("finat.ufl:FiniteElementBase._ufl_signature_data_", "element_signature", "self"),
        Wrap("ufl.domain:Mesh._ufl_signature_data_", "mesh_signature", "self"),
        Wrap("firedrake.interpolation:compile_expression", "compile_expression", "args"),
    ),
    Hook(
        "vectorizer",
        "essential.kernels",
        "GCC 12 miscompiles some of our kernels as it vectorizes them",
        Wrap(
            "tsfc.kernel_interface.firedrake_loopy:KernelBuilder.construct_kernel",
            "of_form",
            INTEGRAL,
        ),
        Wrap(
            "firedrake.interpolation:compile_expression_dual_evaluation",
            "of_expression",
            "expression ufl_element",
        ),
        reads=INTEGRAL_READS,
    ),
)
