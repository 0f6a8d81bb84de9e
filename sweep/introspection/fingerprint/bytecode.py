"""Reads compiled code: what it does, and which modules it imports as it runs."""

import dis
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from types import CodeType
from typing import Any

GLOBAL_READS = ("LOAD_GLOBAL", "LOAD_NAME")
ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD")
IMPORT_FUNCTIONS = {"import_module", "__import__"}
_MODULE_NAME = re.compile(r"[^\W\d]\w*(\.\w+)*")


def instructions_of(code: CodeType) -> Iterator[dis.Instruction]:
    """Yields the instructions of the code and of the functions inside it, without those that depend on its layout."""
    for instruction in dis.get_instructions(code):
        if instruction.opname not in ("NOP", "EXTENDED_ARG"):
            yield instruction
        if isinstance(instruction.argval, CodeType):
            yield from instructions_of(instruction.argval)


def as_compiled(code: CodeType, describe: Callable[[Any], str]) -> list[str]:
    """Returns the code as texts to digest, one for each instruction. `describe` turns a constant into text."""
    texts = [_outline(code)]
    for instruction in instructions_of(code):
        argument = instruction.argval
        description = _outline(argument) if isinstance(argument, CodeType) else describe(argument)
        texts.append(instruction.opname + description)
    return texts


def _outline(code: CodeType) -> str:
    return repr((code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_exceptiontable))


def names_mentioned(instructions: list[dis.Instruction]) -> set[str]:
    """Returns the names of variables and attributes, and also all strings, since `getattr` may take one as a name."""
    return {instruction.argval for instruction in instructions if isinstance(instruction.argval, str)}


def modules_imported(instructions: list[dis.Instruction], package: str | None) -> Iterator[str]:
    """Yields the names of the modules that the code may import. Relative imports start from `package`."""
    imports_by_call = bool(names_mentioned(instructions) & IMPORT_FUNCTIONS)
    module = ""
    for position, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, TypeError):
                leading_dots = "." * instructions[position - 2].argval
                module = resolve_name(leading_dots + instruction.argval, package)
                yield module
        elif instruction.opname == "IMPORT_FROM":
            yield f"{module}.{instruction.argval}"
        elif imports_by_call and _loads_module_name(instruction):
            yield str(instruction.argval)


def _loads_module_name(instruction: dis.Instruction) -> bool:
    without_quotes = instruction.argrepr[1:-1]
    return instruction.opname == "LOAD_CONST" and bool(_MODULE_NAME.fullmatch(without_quotes))
