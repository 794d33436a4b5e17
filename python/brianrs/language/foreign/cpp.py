"""A reader for the part of C++ that has only numbers, arithmetic and branches."""

import ast
import re

from brianrs.language.foreign.source import SINGLE, TYPES, Source, Untranslatable, cast, declaration, function, type_of

_IGNORED = re.compile(r"//.*|/\*[\s\S]*?\*/|#\s*include.*|using\s+namespace\s+std\s*;|\bstd\s*::")
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\w*|\w+|&&|\|\||\+\+|--|<<|>>|[-+*/%<>=!]=|\S")
_TYPE_WORDS = {*TYPES, "const", "constexpr", "inline"}
_ARITHMETIC = {"+": ast.Add, "-": ast.Sub, "*": ast.Mult, "/": ast.Div, "%": ast.Mod}
_COMPARISONS = {"==": ast.Eq, "!=": ast.NotEq, "<": ast.Lt, "<=": ast.LtE, ">": ast.Gt, ">=": ast.GtE}
_LEVELS = (("||", "or"), ("&&", "and"), ("==", "!="), ("<", "<=", ">", ">="), ("+", "-"), ("*", "/", "%"))
"""The binary operators, from the loosest to the tightest."""


def read_cpp(code: str) -> Source:
    """The constants and functions that some code defines."""
    reader, definitions = _Reader(_TOKEN.findall(_IGNORED.sub(" ", code))), []
    while reader.ahead():
        definitions += reader.definition()
    return Source(definitions, is_cpp=True)


class _Reader:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._place = tokens, 0

    def ahead(self, skipped: int = 0) -> str:
        return "".join(self._tokens[self._place + skipped : self._place + skipped + 1])

    def _take(self, *wanted: str) -> str:
        """The next token, if it is one of these."""
        if (token := self.ahead()) not in wanted:
            return ""
        self._place += 1
        return token

    def _refusal(self) -> Untranslatable:
        return Untranslatable(f"'{' '.join(self._tokens[max(self._place - 2, 0) : self._place + 4])}'")

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._refusal()

    def _name(self) -> str:
        if not self.ahead().isidentifier():
            raise self._refusal()
        return self._take(self.ahead())

    def _type(self) -> str:
        words = list(iter(lambda: self._take(*_TYPE_WORDS), ""))
        if not words:
            raise self._refusal()
        return type_of(words)

    def definition(self) -> list[ast.stmt]:
        if self._take(";", "static"):
            return []
        kind = self._type()
        if self.ahead(1) != "(":
            return self._declarations(kind)
        name, parameters = self._name(), list[tuple[str, str]]()
        self._expect("(")
        self._take("void")
        while not self._take(")"):
            if parameters:
                self._expect(",")
            parameters.append((self._type(), self._name()))
        return [] if self._take(";") else [function(name, parameters, kind, self._statement())]

    def _declarations(self, kind: str) -> list[ast.stmt]:
        found: list[ast.stmt] = []
        while not found or self._take(","):
            found.append(declaration(self._name(), kind, self._expression() if self._take("=") else None))
        self._expect(";")
        return found

    def _statement(self) -> list[ast.stmt]:
        if self._take(";"):
            return []
        if self._take("{"):
            body: list[ast.stmt] = []
            while not self._take("}"):
                body += self._statement()
            return body
        if self._take("if"):
            self._expect("(")
            test = self._expression()
            self._expect(")")
            return [ast.If(test, self._statement(), self._statement() if self._take("else") else [])]
        if self.ahead(1) in ("const", "constexpr"):  # any other static variable would have a memory
            self._take("static")
        if self.ahead() in _TYPE_WORDS:
            return self._declarations(self._type())
        statement = ast.Return(self._expression()) if self._take("return") else self._assignment()
        self._expect(";")
        return [statement]

    def _assignment(self) -> ast.stmt:
        target = ast.Name(self._name())
        if self._take("="):
            return ast.Assign([target], self._expression())
        if sign := self._take("++", "--"):
            return ast.AugAssign(target, _ARITHMETIC[sign[0]](), ast.Constant(1))
        if sign := self._take(*(f"{each}=" for each in _ARITHMETIC)):
            return ast.AugAssign(target, _ARITHMETIC[sign[0]](), self._expression())
        raise self._refusal()

    def _expression(self) -> ast.expr:
        test = self._binary(0)
        if not self._take("?"):
            return test
        if_true = self._expression()
        self._expect(":")
        return ast.IfExp(test, if_true, self._expression())

    def _binary(self, level: int) -> ast.expr:
        if level == len(_LEVELS):
            return self._unary()
        left = self._binary(level + 1)
        while sign := self._take(*_LEVELS[level]):
            right = self._binary(level + 1)
            if sign in _ARITHMETIC:
                left = ast.BinOp(left, _ARITHMETIC[sign](), right)
            elif sign in _COMPARISONS:
                left = ast.Compare(left, [_COMPARISONS[sign]()], [right])
            else:
                left = ast.BoolOp(ast.And() if sign in ("&&", "and") else ast.Or(), [left, right])
        return left

    def _unary(self) -> ast.expr:
        if sign := self._take("-", "+", "!", "not"):
            return ast.UnaryOp({"-": ast.USub, "+": ast.UAdd}.get(sign, ast.Not)(), self._unary())
        if self._take("static_cast"):
            self._expect("<")
            kind = self._type()
            self._expect(">")
            return cast(kind, self._unary())
        if self.ahead() in TYPES:
            return cast(self._type(), self._unary())
        if self._take("("):
            if self.ahead() in _TYPE_WORDS and self.ahead(1) != "(":
                kind = self._type()
                self._expect(")")
                return cast(kind, self._unary())
            inner = self._expression()
            self._expect(")")
            return inner
        return self._name_or_call() if self.ahead().isidentifier() else self._number()

    def _name_or_call(self) -> ast.expr:
        name, arguments = ast.Name(self._name()), list[ast.expr]()
        if not self._take("("):
            return name
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(self._expression())
        return ast.Call(name, arguments, [])

    def _number(self) -> ast.expr:
        token = self.ahead()
        if re.fullmatch(r"(0|[1-9]\d*)[lL]*", token):
            return ast.Constant(int(self._take(token).rstrip("lL")))
        if not re.fullmatch(r"(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?[fF]?", token):
            raise self._refusal()
        value = ast.Constant(float(self._take(token).rstrip("fF")))
        return cast(SINGLE, value) if token[-1] in "fF" else value
