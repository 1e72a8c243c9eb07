"""Make the generated equations quicker for Python to run."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

WORD = re.compile(r"\b[A-Za-z_]\w*")
PLAIN = re.compile(r"(\w+) = (.*)  # block \d+")
CALL = re.compile(r"\w\(")
LONGEST = 300
ASSIGNED = re.compile(r"\b(\w+) = ")
NEAR_VARIABLES = 240

# For floats a comparison is several times faster than a call.
FOR_FLOATS = {
    r"min\((\w+), (\w+)\)": r"(\2 if \2 < \1 else \1)",
    r"max\((\w+), (\w+)\)": r"(\2 if \2 > \1 else \1)",
    r"clip\((\w+), (\w+), (\w+)\)": r"(\2 if \1 < \2 else \3 if \1 > \3 else \1)",
    r"where\((\w+), (\w+), (\w+)\)": r"(\2 if \1 else \3)",
}


def streamline(equations: list[str], later: list[str], arrays: bool) -> list[str]:
    """Write each value that is used once where it is used, unless one of the `later` lines reads it."""
    lines = equations if arrays else list(map(_without_calls, equations))
    kept = set(WORD.findall(" ".join(later)))
    mentions = Counter(WORD.findall(" ".join(lines)))
    known: dict[str, str] = {}
    result = []
    for line in lines:
        line = renamed(line, known)
        plain = PLAIN.fullmatch(line)
        if not plain or plain[1] in kept or CALL.search(line) or len(line) > LONGEST:
            result.append(line)
        elif plain[2].isidentifier() or mentions[plain[1]] <= 2:
            known[plain[1]] = plain[2] if plain[2].isidentifier() else f"({plain[2]})"
        else:
            result.append(line)
    return result


def renamed(line: str, names: Mapping[str, str]) -> str:
    return WORD.sub(lambda word: names.get(word[0], word[0]), line)


def without_divisions(source: str, constants: Collection[str]) -> str:
    """Invert each constant divisor once, before the loop: Python has a fast path only for multiplication."""
    before, loop = source.split("\n    for ", 1)
    inverse = {f"/ {name}": f"* per_{name}" for name in re.findall(r"/ (\w+)", loop) if name in constants}
    before += "".join(f"\n    {product[2:]} = 1.0 {quotient}" for quotient, product in inverse.items())
    return before + "\n    for " + re.sub(r"/ \w+", lambda found: inverse.get(found[0], found[0]), loop)


def busiest_first(source: str) -> str:
    """Name a function's most used variables first: Python reaches those after the 256th more slowly."""
    header, body = source.strip().split("\n", 1)
    own = {"h", "k", *ASSIGNED.findall(body)}
    busiest = [word for word, _ in Counter(WORD.findall(body)).most_common() if word in own]
    return f"{header}\n    {' = '.join(busiest[:NEAR_VARIABLES])} = None\n{body}"


def _without_calls(line: str) -> str:
    for call, comparison in FOR_FLOATS.items():
        line = re.sub(call, comparison, line)
    if several := re.fullmatch(r"(.*), = numbers\((.*)\)(  #.*)", line):
        floats = "".join(f"; {name} = float({name})" for name in several[1].split(", "))
        return f"{several[1]} = {several[2]}{floats}{several[3]}"
    return line
