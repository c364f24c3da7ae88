"""`resight new`: a commented file to start from."""

import importlib.util
import keyword
from pathlib import Path
from string import Template

from resight.core.errors import InputError, unknown
from resight.core.files import user_path, write_atomically

TEMPLATES = Path(__file__).parents[1] / "conf" / "templates"
_NEXT = {
    "experiment": "resight run {path}",
    "estimator": "resight check {name}.{title}",
    "simulator": "resight check closed simulator={name}.{title}",
}
KINDS = tuple(_NEXT)


def new_file(kind: str, given: str) -> list[str]:
    """Write a starting file, and return what to tell the user."""
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    suffix = ".yaml" if kind == "experiment" else ".py"
    path = user_path(given.removesuffix(suffix) + suffix)
    name = path.stem
    if path.exists():
        raise InputError(f"{path} exists, and is left as it is. Choose another name.")
    if suffix == ".py":
        _refuse_unimportable(name)
    title = "".join(part[:1].upper() + part[1:] for part in name.split("_"))
    template = Template((TEMPLATES / f"{kind}.txt").read_text(encoding="utf-8"))
    write_atomically(path, template.substitute(name=name, title=title).encode())
    where = f" in {path.parent}" if suffix == ".py" and path.parent != Path() else ""
    command = _NEXT[kind].format(path=path, name=name, title=title)
    return [f"Wrote {path}. It works as it is, so try it{where} and then edit it:", f"  {command}"]


def _refuse_unimportable(name: str) -> None:
    if not (name.isidentifier() and name[0].isalpha()) or keyword.iskeyword(name.casefold()):
        raise InputError(
            f"Python cannot import a file called '{name}'. Use letters, digits and _, and begin "
            "with a letter, as in my_method."
        )
    if name.capitalize() in ("None", "True", "False") or importlib.util.find_spec(name):
        raise InputError(f"Python already has something called '{name}'. Try my_{name}.")
