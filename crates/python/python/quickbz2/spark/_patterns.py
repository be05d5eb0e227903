"""Hadoop's file name patterns, which are Spark's.

They differ from Python's: `[^a]` negates, `{a,b}` gives alternatives, a backslash escapes, and `**`
is only `*`. Hadoop pastes parts of a pattern into a regular expression, which gives accidental
meanings to such things as `\\d` and `[*]`. Those are refused.
"""

import re

# An escaped character, a whole character class, or any other single character.
_TOKEN = re.compile(r"\\.|\[(?:\\.|[^]\\/])*]|.", re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)


def is_pattern(path: str) -> bool:
    return any(character in path for character in "{}[]*?\\")


def literal_name(pattern: str) -> str | None:
    """The one name that `pattern` can match, or `None` if it has a wildcard."""
    if any(token[0] in "*?[{" for token in _tokens(pattern)):
        return None
    return _ESCAPE.sub(r"\1", pattern)


def name_matcher(pattern: str) -> re.Pattern[str]:
    """The regular expression for a pattern of one file name, to be used with `fullmatch`."""
    parts: list[str] = []
    open_braces = 0
    for token in _tokens(pattern):
        if token == "*":
            if parts[-1:] != [".*"]:
                parts.append(".*")
        elif token == "?":
            parts.append(".")
        elif token == "{":
            open_braces += 1
            parts.append("(?:")
        elif token == "," and open_braces:
            parts.append("|")
        elif token == "}" and open_braces:
            open_braces -= 1
            parts.append(")")
        elif token[0] == "[":
            parts.append(_character_class(token, pattern, in_braces=open_braces > 0))
        else:
            parts.append(re.escape(token[-1]))
    if open_braces:
        raise _refusal(pattern, "a { is not closed")
    try:
        return re.compile("".join(parts), re.DOTALL)
    except re.error as error:
        raise _refusal(pattern, error.msg) from None


def expand_braces(pattern: str) -> list[str]:
    """Spells out the braces that hold a slash, so that each result can be cut at its slashes.

    Other braces stay. A file is read once for each result that matches it, so expanding them too
    could read a file twice.
    """
    tokens = _tokens(pattern)
    depth = 0
    # The positions of the outermost open brace and of the commas that belong to it.
    cuts: list[int] = []
    for position, token in enumerate(tokens):
        if token == "{":
            depth += 1
            cuts = [position] if depth == 1 else cuts
        elif token == "," and depth == 1:
            cuts.append(position)
        elif token == "}" and depth:
            depth -= 1
            if depth == 0 and "/" in tokens[cuts[0] : position]:
                if "\\" in pattern:
                    raise _refusal(pattern, "it has both a backslash and a slash in braces")
                before, after = tokens[: cuts[0]], tokens[position + 1 :]
                choices = [tokens[a + 1 : b] for a, b in zip(cuts, [*cuts[1:], position])]
                patterns = ["".join(before + choice + after) for choice in choices]
                return [result for each in patterns for result in expand_braces(each)]
    return [pattern]


def _tokens(pattern: str) -> list[str]:
    tokens: list[str] = _TOKEN.findall(pattern)
    if "[" in tokens:
        raise _refusal(pattern, "a [ is not closed")
    if "\\" in tokens or any(escaped.isalnum() for escaped in _ESCAPE.findall(pattern)):
        raise _refusal(pattern, "a backslash may stand only before punctuation")
    return tokens


def _character_class(token: str, pattern: str, in_braces: bool) -> str:
    is_negated = token[1] in "^!"
    members = re.findall(r"\\.|.", token[1 + is_negated : -1], re.DOTALL)
    special = "*?[{}," if in_braces else "*?[{}"
    if not members or any(member in special for member in members):
        raise _refusal(pattern, f"{token} is empty, or needs a backslash before each of {special}")
    body = "".join(member if member == "-" else re.escape(member[-1]) for member in members)
    return f"[^{body}]" if is_negated else f"[{body}]"


def _refusal(pattern: str, reason: str) -> ValueError:
    return ValueError(f"cannot use the pattern {pattern!r}: {reason}")
