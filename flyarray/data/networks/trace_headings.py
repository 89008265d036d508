"""What the headings of a table of traces mean, in the words of many instruments and tools."""

import re
from dataclasses import dataclass

from flyarray.data.numerals import FREQUENCY_UNITS, FREQUENCY_WORD
from flyarray.data.options import Options
from flyarray.data.table import Table

QUANTITIES = {
    "vswr": ("vswr",),
    "db": ("db",),
    "return-loss": ("loss",),
    "magnitude": ("mag",),
    "db-phase": ("db", "phase"),
    "magnitude-phase": ("mag", "phase"),
    "real-imaginary": ("re", "im"),
    "impedance": ("r", "x"),
}


_NUMBERED = re.compile(
    r"(?<![a-z])(?:re|im|db|mag|ang)?[sz][ _]?[(\[{]?"
    r"(?:(\d{1,3})(?:\(\d\))?[,_] ?(\d{1,3})|(\d)(\d))(?!\d)"
)
_NAMED = re.compile(r"(?<![a-z])[sz]t?\(([^(),]+),([^(),]+)\)")
_ONE_PORT = re.compile(r"vswrt?\(([^(),]+)\)")
_FORMS = (
    (
        "other",
        r"delay|time|level|relative|gain|efficiency|power|dbm|dbi|limit|marker|admittance|\by\b|\b[rx]p\b",
    ),
    ("other", r"cable loss|mismatch|axial|directivity|\bs[dc][dcs]\b|\b[ab]\W+[ab]\b"),
    ("vswr", r"swrt?\b|\b(?:ros|tos|roe)\b|stehwell|standing wave|驻波|ксв"),
    ("phase", r"phase|\b(?:c?ang|angle|arg|deg|degrees?|rad|radians?|theta|phi)\b|°"),
    ("loss", r"return ?loss|\brl\b|insertion loss|isolation|r.ckflussd|回波损耗"),
    ("db", r"\bdb\b|log ?mag|\bmlog\b|decibel"),
    ("re", r"\b(?:re|real)\b"),
    ("im", r"\b(?:im|imag|imaginary)\b"),
    ("r", r"resistance|^\W*rs?\b(?!\W*j)"),
    ("x", r"reactance|^\W*j?xs?\b"),
    ("mag", r"\b(?:mag|magnitude|abs|lin|linear|linmag|mlin|rho)\b|\|"),
    ("unstated", r"formatted data|reflection|gamma|^\W*(?:trace|trc|data)\b"),
)
_FORMAT_LINE = re.compile(r"(?:trace )?(?:format|data unit|y axis units?)\W+(.+)")
_PARAMETER_LINE = re.compile(r"(?:meas(?:urement)?(?: type)?|parameter|trace \d*)\W+(s\d\d)\b")


@dataclass(frozen=True)
class Heading:
    """A column's form, such as `db` or `re`, and its S-parameter counted from 0, if stated."""

    form: str | None
    parameter: tuple[int, int] | None = None
    degrees: bool | None = None
    given: bool = False


def read_heading(text: str, ports: list[str] | None = None) -> Heading:
    """Interpret one heading. `ports` gathers the names of ports that have no numbers."""
    text = re.sub(r"(?<=[a-z])(?=dB)", " ", text[:300]).lower().partition("[] - ")[0]
    text, ports = re.sub(r"\] - .*", "]", text), [] if ports is None else ports

    def port(name: str) -> int:
        if match := re.fullmatch(r"(?:port|p)?\s*([1-9]\d{0,2})(?::1)?", name.strip()):
            return int(match[1]) - 1
        if name not in ports:
            ports.append(name)
        return ports.index(name)

    parameter, impedance = None, bool(re.search(r"impedance|ohm|ω", text))
    if match := _NUMBERED.search(text) or _NAMED.search(text):
        row, column = (port(name) for name in match.groups() if name)
        parameter, impedance = (row, column), impedance or bool(re.match(r"[a-y]*z", match[0]))
    elif match := _ONE_PORT.search(text):
        parameter = (port(match[1]),) * 2
    elif re.search("insertion|isolation|transmission|coupling|through", text):
        parameter = (1, 0)
    words = re.sub(r"(?<![a-z])(re|im|db|mag|ang)(?=[sz]\d|[sz]\b)", r"\1 ", text)
    words = re.sub(r"[_\d]", " ", words)
    form = next((form for form, pattern in _FORMS if re.search(pattern, words)), None)
    if form is None and parameter is None:
        if FREQUENCY_WORD.search(text) or text.strip("[]() ") in FREQUENCY_UNITS:
            return Heading("frequency")
    elif re.match(r"\W*fr[eé]q", text) and parameter is None:
        return Heading("frequency")
    if impedance or re.search(r"\bz(?:in)?\b", words):
        form = {"re": "r", "im": "x", "mag": "z", "db": "other"}.get(form or "", form or "other")
    elif form is None and parameter:
        form = "unstated"
    degrees = True if re.search(r"deg|°|ang:", text) else None
    return Heading(form, parameter, False if re.search(r"\brad", words) else degrees)


def names_no_parameter(text: str) -> bool:
    """Whether a heading such as `Run 2 (dB)` has words of its own and none for a reflection."""
    usual = r"refl\w*|gamma|rho|match|log ?mag|mag\w*|lin\w*|ml\w*|abs|db|formatted|data|value|u"
    return read_heading(text).parameter is None and any(
        not re.fullmatch(usual, word) for word in re.findall(r"log ?mag|[^\W\d_]+", text.lower())
    )


def frequency_column(table: Table) -> int | None:
    """The first column of frequencies."""
    for index, text in enumerate(table.headings[: table.width]):
        if read_heading(text).form == "frequency" and table.filled(index):
            return index
    return None


def instrument_headings(table: Table, options: Options) -> None:
    """Complete the headings from the lines above them, where some analysers state the trace."""
    above = [line.text.lower().strip('!#" ')[:300] for line in table.preamble]
    for line in above:
        if match := re.match(r"data (freq.*,.*)", line):
            units = [text for text in above if text.startswith("freq unit")]
            table.headings = match[1].split(",")
            table.headings[0] += "".join(units[-1:])
    if options.quantity and frequency_column(table) is None and len(table.headings) < 2:
        table.headings = ["frequency", *["data"] * (table.width - 1)]
    if len(table.headings) < 2:
        return
    formats = [match[1] for line in above if (match := _FORMAT_LINE.match(line))]
    parameters = [match[1] for line in above if (match := _PARAMETER_LINE.match(line))]
    first, *rest = table.headings
    if "formatted data" in rest[0].lower() and "hz" not in first.lower():
        first += " [Hz]"
    if formats and read_heading(rest[0]).form in (None, "unstated"):
        if re.search(r"r ?\+ ?jx", formats[-1]):
            rest = ["resistance", "reactance", *["other"] * (table.width - 3)]
        elif re.search(r"smith|polar", formats[-1]):
            rest = [rest[0]] * (table.width - 1)
        else:
            forms = (
                formats[-1].split(",") if formats[-1].count(",") == len(rest) - 1 else formats[-1:]
            )
            rest[: len(forms)] = [
                f"{name} [{form}]" for name, form in zip(rest, forms, strict=False)
            ]
            rest[len(forms) :] = [
                "padding" if name == table.headings[1] else f"{name} [{forms[0]}]"
                for name in rest[len(forms) :]
            ]
    if len(set(parameters)) == 1 and not any(read_heading(name).parameter for name in rest):
        rest = [
            name if name in ("padding", "other") else f"{name} {parameters[0]}" for name in rest
        ]
    table.headings = [first, *rest]
