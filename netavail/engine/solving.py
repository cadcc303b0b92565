"""The way in to the engine: the compiler that suits a structure."""

from netavail.arrays import Floats
from netavail.engine.compiler import Compiler
from netavail.engine.limits import Limits
from netavail.engine.service.compiler import ServiceCompiler
from netavail.engine.structure import Structure


def compiler_for(structure: Structure, up: Floats, down: Floats, limits: Limits) -> Compiler | ServiceCompiler:
    if structure.service is not None:
        return ServiceCompiler(structure, up, down, limits)
    return Compiler(structure, up, down, limits)
