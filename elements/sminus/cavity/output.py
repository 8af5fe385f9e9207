"""Write a cavity's modes for ParaView."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import uuid4
from xml.sax.saxutils import escape

import firedrake as fd

from sminus.cavity.modes import Resonances


def write_modes(spectrum: Resonances, path: str | os.PathLike[str]) -> None:
    """Write each E as mode_N and each Z_0 H as H_N to a .pvd file. The call is collective.

    The data go into a folder of the same name. The file appears only when all is written.

    :raises OSError: on every rank, if it cannot be written.
    """
    if (path := Path(path)).suffix != ".pvd" or not spectrum.modes:
        raise ValueError(
            "the name must end in .pvd" if spectrum.modes else "there is no mode to write"
        )
    space, fields = spectrum.modes[0].function_space(), []
    make = fd.VectorFunctionSpace if spectrum.magnetic[0].ufl_shape else fd.FunctionSpace
    values = make(space.mesh(), "DQ", space.ufl_element().embedded_superdegree)
    for number, (electric, magnetic) in enumerate(
        zip(spectrum.modes, spectrum.magnetic, strict=True), 1
    ):
        fields.append(fd.Function(electric, name=f"mode_{number}"))
        fields.append(fd.Function(values, name=f"H_{number}").interpolate(magnetic))
    # Firedrake puts a name into XML as it is, so it gets a plain one, which we then replace.
    plain = space.comm.bcast(uuid4().hex)
    scratch = path.parent / f".{plain}"
    _on_root(space.comm, lambda: scratch.mkdir(parents=True))
    fd.VTKFile(str(scratch / f"{plain}.pvd"), comm=space.comm).write(*fields)
    space.comm.barrier()
    _on_root(space.comm, lambda: _move(scratch, plain, path))


def _move(scratch: Path, plain: str, path: Path) -> None:
    in_xml = escape(path.stem, {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace")
    try:
        for file in sorted(scratch.rglob("*.*"), key=lambda file: file.suffix == ".pvd"):
            if file.suffix in (".pvd", ".pvtu"):
                file.write_bytes(file.read_bytes().replace(plain.encode(), in_xml))
            target = path.parent / str(file.relative_to(scratch)).replace(plain, path.stem)
            target.parent.mkdir(exist_ok=True)
            file.replace(target)
    finally:
        shutil.rmtree(scratch)


def _on_root(comm: Any, action: Callable[[], None]) -> None:
    failure = None
    if comm.rank == 0:
        try:
            action()
        except OSError as error:
            failure = error
    if failure := comm.bcast(failure):
        raise failure
