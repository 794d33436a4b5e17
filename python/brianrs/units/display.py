"""Numbers as text, and the choice of a prefix that makes them easy to read."""

import numpy as np

_MICRO = str.maketrans({"u": r"\mu "})


def number_text(values: object, precision: int | None, as_code: bool) -> str:
    """A number or an array as NumPy prints it; `as_code` gives text that Python can evaluate."""
    values = np.asarray(values)
    if values.ndim == 0:
        return np.array2string(values.reshape(1), precision=precision)[1:-1].strip()
    return np.array_repr(values, precision=precision) if as_code else np.array_str(values, precision=precision)


def best_scale(values: np.ndarray, scales: list[float]) -> int:
    """Which of these powers of ten brings the values nearest to 10. Only values that NumPy would print count."""
    options = np.get_printoptions()
    if values.size > options["threshold"]:
        edge = options["edgeitems"]
        values = values[np.ix_(*(np.r_[:edge, n - edge : n] if n > 2 * edge else np.r_[:n] for n in values.shape))]
    sizes = np.abs(values[np.isfinite(values) & (values != 0)]).astype(float)
    if not sizes.size:
        return int(np.argmin(np.abs(scales)))
    return int(np.argmin(np.abs(np.log10(sizes).mean() - 1 - np.array(scales))))


def latex_text(values: object, symbol: str) -> str:
    """Numbers and a unit's symbol, such as `uS/(cm^2)`, for a notebook."""
    words = []
    for word in symbol.replace("/", " / ").replace("(", "( ").replace(")", " )").split():
        base, _, exponent = word.partition("^")
        base = base[:1].translate(_MICRO) + base[1:].replace("ohm", r"\Omega") if base != "ohm" else r"\Omega"
        words.append(rf"\mathrm{{{base}}}" + (f"^{{{exponent}}}" if exponent else ""))
    unit = r"\,".join(words)
    if values is None:
        return unit
    numbers = number_text(values, None, as_code=False).replace("\n", "").replace("...", r"\dots")
    return r"\ ".join(numbers.split()) + r"\," + unit
