"""Where files are looked for, and the example project."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from revoletion.common.errors import InputError
from revoletion.common.warnings import logger
from revoletion.inputs.folder import default_input_dir, find_file


def example_dir() -> Path:
    """Inside the package, or in a checkout the repository's `input`."""
    package = Path(__file__).resolve().parents[1]
    return package / "example" if (package / "example").is_dir() else package.parents[1] / "input"


def locate(name: str, subfolder: str) -> Path:
    """A scenario or settings file: in the working directory, in `input/<subfolder>`, or in the example."""
    is_bare = Path(name).name == name
    folders = [Path(), Path("input", subfolder)]
    if path := find_file(name, folders):
        return path.absolute()
    if is_bare and (path := find_file(name, [example_dir() / subfolder])):
        logger.info("Using %s of the example that comes with revoletion; --init DIR makes a copy to edit", path.name)
        return path
    if _is_folder(Path(name)):
        raise InputError(f"{name} is a folder; name a file in it, or finish a run with --rerun")
    places = f" in {Path.cwd()}, in {folders[1]} or in the example" if is_bare else ""
    raise InputError(f"no {subfolder.replace('scenarios', 'scenario')} file {name!r}{places}")


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # no folder can have this name
        return False


def input_dir(setting: str | None, scenario_file: Path, settings_file: Path | None, texts: Iterable[str]) -> Path:
    """The folder that `path_input_data` stands for. `texts` are the cells of the scenario file."""
    own = default_input_dir(scenario_file)
    match (setting or "").casefold():
        case "":
            return own
        case "scenario_file_dir":
            return scenario_file.parent
        case "project" | "example" as keyword:
            # In the original both mean a folder of its checkout. A project copied from there brings that folder along.
            named = Path("input").absolute() if keyword == "project" else example_dir()
            is_complete = own != scenario_file.parent or not named.is_dir() or _has_its_files(scenario_file, texts)
            return own if is_complete else named
    bases = [Path.cwd(), *([settings_file.parent] if settings_file else [])]
    return existing_folder(str(setting), f"{settings_file}, key path_input_data", bases)


def _has_its_files(scenario_file: Path, texts: Iterable[str]) -> bool:
    """Whether any cell names a file beside the scenario file, or in a class folder there."""
    from revoletion.blocks import CLASSES

    beside = scenario_file.parent
    folders = [beside, *(beside / cls.__name__ for cls in CLASSES if (beside / cls.__name__).is_dir())]
    names = {text.split("#")[0] for text in texts} - {""}
    return any(find_file(name, folders) not in (None, scenario_file) for name in names)


def existing_folder(text: str, place: str, bases: Iterable[Path] = (Path(),)) -> Path:
    for base in bases:
        if _is_folder(folder := base / user_path(text)):
            return folder.absolute()
    raise InputError(f"{place}: there is no folder {text!r}")


def output_dir(setting: str) -> Path:
    return user_path("results" if setting.casefold() in ("project", "package") else setting)


def user_path(text: str) -> Path:
    try:
        return Path(text).expanduser()
    except RuntimeError:  # begins with ~, but names no user
        return Path(text)


def copy_example(target: Path) -> Path:
    """Copy the example to `<target>/input`, where bare file names are looked for. Nothing is overwritten."""
    copy = target / "input"
    try:
        if copy.exists() and any(copy.iterdir()):
            raise InputError(f"{copy} exists and is left as it is; name another folder")
        for source in sorted(example_dir().rglob("*")):
            if source.is_file() and "__pycache__" not in source.parts:
                path = copy / source.relative_to(example_dir())
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, path)  # not its permissions: an installed package may be read-only
    except OSError as error:
        raise InputError(f"the example cannot be copied to {copy}: {error.strerror}") from None
    return copy
