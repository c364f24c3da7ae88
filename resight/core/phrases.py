"""Put labels into sentences."""

from collections.abc import Iterable


def joined(parts: Iterable[str], last: str = "and") -> str:
    """Return ``a, b and c``."""
    *first, final = list(parts) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def capital(text: str) -> str:
    """Return a text with its first letter in upper case, and the rest as it is."""
    return text[:1].upper() + text[1:]


def in_a_sentence(label: str) -> str:
    """Return a label without its opening capital."""
    return label[:1].lower() + label[1:]
