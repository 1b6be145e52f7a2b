"""Asking for the files in dialogs, when the command is given none."""

from pathlib import Path

from revoletion.batch.call import Call
from revoletion.batch.project import example_dir
from revoletion.common.errors import InputError

_FILE_TYPES = [("Tables", "*.csv *.xlsx *.CSV *.XLSX"), ("All files", "*")]


def ask_for_files() -> Call | None:
    """None where no dialog can be shown."""
    try:
        import tkinter
        from tkinter import filedialog
    except ImportError:
        return None
    try:
        window = tkinter.Tk(className="revoletion")
    except tkinter.TclError:  # no display
        return None

    def ask(title: str, *folders: Path) -> str | None:
        start = next(folder for folder in folders if folder.is_dir())
        return filedialog.askopenfilename(parent=window, title=title, initialdir=start, filetypes=_FILE_TYPES) or None

    try:
        window.withdraw()
        scenarios = ask("Choose the scenario file", Path("input", "scenarios").absolute(), *_fallbacks())
        if scenarios is None:
            raise InputError("no scenario file was chosen; revoletion --help shows the other ways to start")
        folder = Path(scenarios).parent
        return Call(
            scenarios, ask("Choose the settings file, or cancel for the defaults", folder.parent / "settings", folder)
        )
    finally:
        window.destroy()


def _fallbacks() -> list[Path]:
    """Someone with no tables at hand is shown the example."""
    has_tables = any(path.suffix.casefold() in (".csv", ".xlsx") for path in Path.cwd().iterdir())
    return [Path.cwd()] if has_tables else [example_dir() / "scenarios", Path.cwd()]
