"""Check what every hook needs, and then apply those that have it."""

import warnings
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

# The release series of each package that the hooks were tested with.
TESTED = {
    "firedrake": ("2026.10",),
    "firedrake-fiat": ("2026.10",),
    "fenics-ufl": ("2026.2",),
    "loopy": ("2025.1", "2025.2"),
}


@cache
def install() -> None:
    if find_spec("firedrake") is None:
        raise ModuleNotFoundError(
            "Firedrake is not installed: run `make firedrake` in the sminus checkout, "
            "or install sminus into an environment that has it",
            name="firedrake",
        )
    try:
        # First, since it chooses the folders of the caches, and PyOP2 and loopy read them once.
        import_module("firedrake")
        from sminus.hooks.essential import names
        from sminus.hooks.essential.table import ESSENTIAL
        from sminus.hooks.features.table import FEATURES
        from sminus.hooks.speed.table import SPEED
        from sminus.hooks.workarounds.table import WORKAROUNDS
    except Exception as error:  # another release can fail in any way as it is imported
        raise _refusal(str(error).partition("\n")[0]) from None
    faults = {hook: hook.fault() for hook in (*ESSENTIAL, *FEATURES, *SPEED, *WORKAROUNDS)}
    if causes := [fault for hook in ESSENTIAL if (fault := faults[hook])]:
        raise _refusal("; ".join(causes))

    # Before any change, since the user's filters may turn a warning into an exception.
    if untested := _untested():
        warnings.warn(f"sminus is untested with {untested}", RuntimeWarning, stacklevel=3)
    for hook in filter(faults.get, (*SPEED, *WORKAROUNDS)):
        text = f'sminus goes without its hook "{hook.name}", as {faults[hook]}. So {hook.reason}.'
        warnings.warn(text, RuntimeWarning, stacklevel=3)

    # See `kernels._Signed`. Firedrake's own kernels on curved hexahedra have it too, harmlessly.
    warnings.filterwarnings("ignore", "overflow .* scalar negative", module="loopy.isl_helpers")
    names.register()
    for hook, fault in faults.items():
        if not fault:
            hook.apply()
    for hook in filter(faults.get, FEATURES):  # last, so that a refusal comes before any hook
        hook.refuse_feature(
            f'the hook "{hook.name}" does not fit this Firedrake, as {faults[hook]}. Without it '
            f"{hook.reason}, so sminus refuses this for its elements"
        )


def _refusal(cause: str) -> ImportError:
    versions = _untested() or "this Firedrake"
    return ImportError(f"sminus cannot work with {versions}, and has changed nothing: {cause}")


def _untested() -> str:
    versions = {package: _version(package) for package in TESTED}
    return ", ".join(
        f"{package} {versions[package]} (tested: {', '.join(series)})"
        for package, series in TESTED.items()
        if ".".join(versions[package].split(".")[:2]) not in series
    )


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "of unknown version"
