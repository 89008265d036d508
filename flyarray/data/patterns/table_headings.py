"""What the headings of a table of directions mean, HFSS's reports included."""

import re
from dataclasses import dataclass, replace

from flyarray.data.numerals import FREQUENCY_WORD, NUMBER, frequency_scale, loose_number

AXES = ("theta", "phi", "elevation", "angle", "frequency")

_UNIT = r"(?:deg(?:rees?)?|grad(?:os)?|rad(?:ians?)?|angle|pos(?:ition)?|°|度)"
_ANGLES = {
    "theta": r"theta|θ|ϑ|zenith|za|polar",
    "phi": r"phi|φ|ϕ|az|azi|azim|azimuth?|方位角?",
    "elevation": r"el|ele|elev|elevation|elevaci.n|alt|altitude|俯仰角?|仰角",
    "angle": rf"{_UNIT}|winkel|[aáâ]ngulo|angolo|hoek|k[aą]t|[uú]hel|угол|град|角度|turntable",
}
_IGNORED = (
    r"axial|ax ratio|\bar\b|effic|ratio|\bmax\b|\bmin\b|peak|\btilt\b|vswr|\bs ?11\b|rcs|\btime\b"
)
_FAMILIES = {
    "normalised": r"normali[sz]|normiert|\bnorm|\brel(?:ative?)?\b",
    "realized": r"reali[sz]ed|grlz|rlzd",
    "directivity": r"\bdir\b|directiv|richtfaktor",
    "gain": r"gain|gewinn|ganancia|ganho|guadagno|zisk|增益|\bg\b",
    "field": r"\br? ?e\b(?! ?plane)|\b[mku]?v\b|field",
    "relative": r"level|power|\bdbm\b|\bdbu|amp|\bmag|rssi|signal|\bs ?21\b|pegel|messwert|eirp",
}
_COMPONENTS = {
    "total": r"\btot",
    "rhcp": r"\brhc|\bright\b|\brcp\b",
    "lhcp": r"\blhc|\bleft\b|\blcp\b",
    "co": r"l3x|\bco\b|\bcopol",
    "cross": r"l3y|cross|\bcx\b|\bx ?pol",
    "theta": r"theta|θ|\bth\b|\bvert|\bv ?pol",
    "phi": r"phi|φ|\bph\b|\bhor|\bh ?pol",
}
_VARIABLE = re.compile(r"""([\w$]+) ?= ?(?:'([^']*)'|([^\s,;()\[\]]+(?: ?(?:[kmg]?hz|deg))?))""")
_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?(?:e\+?\d+)?)[ _]?([kmg]?hz)(?![a-z])")
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "kv": 1e3}


@dataclass(frozen=True)
class Column:
    """One column: an axis from `AXES`, a `value`, or `other`.

    A value has a `family` (what it measures), a polarisation `component`, and a `form`: db, power,
    amplitude, re, im, phase, or `None` if its heading does not say. `fixed` holds the angles and
    frequency that a wide table gives in the heading, and `case` any other variable there. `scale`
    turns the numbers into degrees, hertz or volts, or is added to decibels.
    """

    role: str
    family: str | None = None
    component: str = "total"
    form: str | None = None
    scale: float | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    case: str = ""


def read_column(text: str) -> Column:
    """Interpret one heading."""
    text = text[:400].replace("dB", " db").replace("Hz", "hz").replace("mV", "mv").lower()
    fixed, case = {}, []
    for name, *spelt in _VARIABLE.findall(text):
        value, axis = "".join(spelt), _axis(name)
        number = re.match(NUMBER, value)
        if axis and number:
            scale = frequency_scale(value) if axis.role == "frequency" else None
            scale = scale or (57.29577951308232 if "rad" in value else 1.0)
            fixed[axis.role] = (loose_number(number[0]) or 0.0) * scale
        else:
            case.append(f"{name}={value}")
    text = _VARIABLE.sub(" ", text)
    if match := _FREQUENCY.search(text):
        fixed["frequency"] = (loose_number(match[1]) or 0.0) * (frequency_scale(match[2]) or 1.0)
        text = _FREQUENCY.sub(" ", text)
    column = (None if fixed else _axis(text)) or _value(text, bool(fixed))
    return replace(column, fixed=tuple(sorted(fixed.items())), case=" ".join(case))


def corner_axes(text: str) -> list[str]:
    """The two axes that the corner of a matrix names, as in `theta\\phi`."""
    axes = [_axis(part) for part in re.split(r"[\\/|]", text.lower()[:200])]
    return [axis.role for axis in axes if axis] if len(axes) == 2 and all(axes) else []


def _axis(text: str) -> Column | None:
    words = " ".join(re.sub(r"[^\w°]|[_\d]", " ", text.replace("°", " ° ")).split())
    if FREQUENCY_WORD.search(words) or re.fullmatch("[kmg]?hz", words):
        return Column("frequency", scale=frequency_scale(text))
    for role, names in _ANGLES.items():
        if re.fullmatch(rf"(?:{_UNIT} )?(?:{names})(?: ?(?:in )?{_UNIT})*", words):
            unit = 57.29577951308232 if re.search(r"\brad", words) else None
            return Column(role, scale=unit or (1.0 if re.search("deg|°|grad", words) else None))
    return None


def _value(text: str, named_by_variable: bool) -> Column:
    hfss = bool(re.search(r"(?:gain|dir)(?:total|theta|phi|[rl]hcp|l3[xy])", text))
    text = re.sub(r"^\W*(re|im)(?:al|ag)?(?=\W|_|e(?:th|ph))", r"\1part ", text)
    text = re.sub(
        r"(?<![a-z])(r?e|g)(?=theta|phi|th\b|ph\b|th_|ph_|total|[rl]hcp|l3|[θφ])", r"\1 ", text
    )
    text = re.sub(r"(gain|dir|reali[sz]ed)(?=tot|theta|phi|[rl]hcp|l3|gain)", r"\1 ", text)
    words = " ".join(re.sub(r"[^\w°]|_", " ", text).split())
    words = re.sub(
        r"(?<=\w) (re|im)(?:al|ag|aginary)?\b(?! (?:theta|phi|tot|[rl]hcp|l3))", r" \1part", words
    )
    if "db" in words and not re.search("theta|phi|tot|[rl]hcp|l3|v m", words):
        words = re.sub(r"\b([vh])\b", r"\1pol", words)
    # HFSS can also take ten times the logarithm of a field, or twenty times that of a power.
    if re.search(_IGNORED, words) or re.search(r"db10\w* r ?e|db20\w* (?:gain|dir|real)", words):
        return Column("other")
    family = next((name for name, pattern in _FAMILIES.items() if re.search(pattern, words)), None)
    if family is None and re.search(r"\bre (?:theta|phi|tot|[rl]hcp|l3)", words):
        family = "field"
    part = next((name for name, pattern in _COMPONENTS.items() if re.search(pattern, words)), None)
    unit = re.search(r"\b[mku]?v\b(?! ?pol)", words)
    scale = _VOLTS[unit[0]] if unit else None
    if re.search(r"phase|\bc?ang\b|\barg\b|\bpha\b", words):
        form, scale = "phase", 57.29577951308232 if re.search(r"\brad", words) else 1.0
    elif match := re.search(r"\b(re|im)part", words):
        form, family = match[1], family or "field"
    elif match := re.search(r"\bdb([id]?)", words):
        form, scale = "db", 2.15 if match[1] == "d" else 0.0
        family = family or ("isotropic" if match[1] else "relative")
    elif family == "field":
        form = "amplitude"
    elif hfss or re.search(r"\blin|\bm?w\b", words):
        form = "amplitude" if re.search(r"amp|\bmag", words) and not hfss else "power"
    elif family or part or named_by_variable:
        form = None
    else:
        return Column("other")
    return Column("value", family or "relative", part or "total", form, scale)
