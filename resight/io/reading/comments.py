"""Lines that begin with #. They may be comments, a header, or rows whose IDs begin so."""

import re

from resight.core.errors import listing
from resight.io.reading.header import known_names

_MARKED = re.compile(rb"^[ \t]*#(?!N/A|VALUE|REF|DIV).*", re.MULTILINE)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return re.sub('"[^"]*"', "_", line).split(delimiter)


def without_comments(content: bytes) -> tuple[bytes, list[str]]:
    """Blank out comments, which keeps the numbers of lines, and return a note that lists them."""
    if b"#" not in content or not (_MARKED.search(content[:20_000]) or b"\n#" in content):
        return content, []
    lines = content.decode().split("\n")
    filled = [k for k, line in enumerate(lines) if line.strip()]
    # A line with an odd number of quotes belongs to a cell that runs over several.
    marked = [k for k in filled if _MARKED.match(lines[k].encode()) and not lines[k].count('"') % 2]
    body = sorted(set(filled) - set(marked))
    # "#12" is an ID if many rows begin like it, while "# 12" is always a comment.
    tight = [k for k in marked if re.match(r"\s*#\w{0,4}\d", lines[k])]
    if tight and (2 * len(tight) > len(body) or filled[0] not in set(marked) - set(tight)):
        marked, body = sorted(set(marked) - set(tight)), sorted([*body, *tight])
    if not marked or not body:
        return content, []
    sample = [lines[k] for k in body[:50]]
    delimiter = next((d for d in "\t;|," if 2 * sum(d in s for s in sample) > len(sample)), None)
    widths = [len(_cells(line, delimiter)) for line in sample]
    width = max(set(widths), key=widths.count)
    if delimiter is None:
        for k in body:
            lines[k] = re.sub(r"\s#(?:\s.*)?$", "", lines[k])
        width = min(width, len(_cells(lines[body[0]], None)))
    leading = [k for k in marked if k < body[0]]
    for k in leading[::-1] if known_names(_cells(sample[0], delimiter), ()) < 2 else ():
        if header := _as_header(lines[k], delimiter, width):
            lines[k] = header
            marked.remove(k)
            break
    for k in marked:
        lines[k] = ""
    notes = [f"comments on line {listing(k + 1 for k in marked)}"] if marked else []
    return "\n".join(lines).encode(), notes


def _as_header(line: str, delimiter: str | None, width: int) -> str | None:
    """Return a comment as the header, if it names the columns below it."""
    bare = line.strip().lstrip("#")
    if len(names := _cells(line, delimiter)) == width and names[0].strip() == "#" and delimiter:
        return line
    names = [
        name.strip()
        for name in bare.strip().split(delimiter if delimiter and delimiter in bare else None)
    ]
    names = names[1:] if len(names) > width and not names[0] else names
    known = known_names(names, ())
    # secr's header may name only the first four columns, or none of the covariates.
    if (len(names) == width and 3 * known >= width) or (len(names) < width and known >= 3):
        names += [f"column{k + 1}" for k in range(len(names), width)]
        return (delimiter or " ").join(names)
    return None
