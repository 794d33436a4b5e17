"""A reader for the part of Cython that has only numbers, arithmetic and branches. It is rewritten as Python."""

import ast
import re
import textwrap

from brianrs.language.foreign.source import TYPES, Source, Untranslatable, cast, type_of

_TYPE = rf"(?:(?:{'|'.join(TYPES)}|const|inline)\s+)*"
_HEADER = re.compile(rf"(?m)^c?p?def\s+({_TYPE})(\w+)\s*\(([^()]*)\)(?:\s*(?:nogil|noexcept))*\s*:")
_DECLARATION = re.compile(rf"(?m)^([ \t]*)cdef\s+({_TYPE})(\w.*)")
_IMPORT = re.compile(r"(?m)^(?:from\s+(?:libc\.\w+|math)\s+c?import|c?import\s+(?:numpy|math|cython))\b.*")
_CAST = re.compile(rf"<\s*({'|'.join(TYPES)})\s*>")


def _header(match: re.Match[str]) -> str:
    parameters = (words for each in match[3].split(",") if (words := each.split()))
    typed = ", ".join(f"{words[-1]}: {type_of(words[:-1])!r}" for words in parameters)
    return f"def {match[2]}({typed}) -> {type_of(match[1].split())!r}:"


def _declarations(match: re.Match[str]) -> str:
    parts = [match[3]] if "(" in match[3] else match[3].split(",")
    typed = (re.sub(r"\w+", rf"\g<0>: {type_of(match[2].split())!r}", part, count=1) for part in parts)
    return match[1] + ";".join(typed)


class _Casts(ast.NodeTransformer):
    """A cast is written as `"int" ** ...`, since that binds to the next operand whatever its form."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        match node:
            case ast.BinOp(ast.Constant(str() as kind), ast.Pow(), ast.BinOp(_, ast.Pow())):
                raise Untranslatable(f"the cast <{kind}> before a power")
            case ast.BinOp(ast.Constant(str() as kind), ast.Pow(), value):
                return cast(kind, value)
        return node


def read_cython(code: str) -> Source:
    """The constants and functions that some code defines."""
    code = _IMPORT.sub("", textwrap.dedent(re.sub(r"#.*", "", code)))
    code = _DECLARATION.sub(_declarations, _HEADER.sub(_header, code))
    code = _CAST.sub(lambda match: f"{TYPES[match[1]]!r} ** ", code)
    try:
        return Source(_Casts().visit(ast.parse(code)).body, is_cpp=False)
    except SyntaxError as error:
        raise Untranslatable(f"'{(error.text or '').strip()}'") from None
