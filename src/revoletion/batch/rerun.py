"""Going on with an earlier run, on the very same inputs."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from revoletion import __version__
from revoletion.batch import project
from revoletion.batch.call import Call
from revoletion.batch.plan import Plan, baseline_among, columns_of, output_dir_of, settings_of
from revoletion.batch.result_folder import MANIFEST, Manifest, ResultFolder, read_manifest
from revoletion.common.errors import InputError
from revoletion.common.warnings import warn
from revoletion.inputs.folder import file_hash
from revoletion.inputs.parameters.settings import Settings, read_settings

_ADVICE = "results of different inputs are never mixed: undo the change, or start a new run"


def plan_rerun(call: Call) -> Plan:
    given_file = project.locate(call.scenarios, "scenarios") if call.scenarios else None
    path = find_folder(call, given_file)
    manifest = read_manifest(path)
    folder = ResultFolder(path, manifest)
    flags: dict[str, tuple[object, object]] = {
        "--only": (call.only, manifest.only),
        "--vary": (call.vary, manifest.vary),
    }
    for flag, key in (("--replay", "replays"), ("--cases", "cases")):
        flags[flag] = call.scenario_keys.get(key), manifest.scenario_keys.get(key)
    for flag, (now, before) in flags.items():
        if now and now != before:
            raise InputError(f"{flag} differs from that of the run in {path}; a rerun needs no {flag}")
    settings_file, settings = settings_of(call, _stored_settings(folder))
    input_dir = project.existing_folder(call.input, "--input") if call.input else _where_now(manifest.input_dir, folder)
    _refuse_changes(folder, given_file, input_dir)
    columns, varied = columns_of(folder.source, manifest.only, manifest.vary, manifest.scenario_keys)
    if [column.name for column in columns] != manifest.scenarios:
        raise InputError(f"{path / MANIFEST} does not list the scenarios of its scenario file; start a new run")
    if (version := manifest.versions.get("revoletion")) != __version__:
        warn("other_release", "The run was begun with revoletion %s and goes on with %s", version, __version__)
    baseline = baseline_among(columns, varied, call.baseline or manifest.baseline)
    return Plan(call, folder.source, settings_file, settings, columns, varied, input_dir, baseline, folder)


def find_folder(call: Call, scenario_file: Path | None) -> Path:
    name = str(call.rerun)
    output = output_dir_of(call, settings_of(call)[1])
    if name.casefold() != "latest" or Path(name, MANIFEST).is_file():
        return project.existing_folder(name, "--rerun", (Path(), output))
    runs = []
    for path in output.glob(f"*/{MANIFEST}"):
        with suppress(InputError):
            manifest = read_manifest(path.parent)
            if scenario_file is None or manifest.title == scenario_file.stem:
                runs.append((manifest.started, manifest.prefix, path.parent))
    if not runs:
        raise InputError(
            f"--rerun latest: {output} holds no run" + (f" of {scenario_file.name}" if scenario_file else "")
        )
    return max(runs)[-1]


def _stored_settings(folder: ResultFolder) -> Settings:
    """The API key is never stored, so it is read from the settings file again, if that is still there."""
    settings = Settings.from_echo(folder.manifest.settings, str(folder.path / MANIFEST))
    if folder.manifest.settings_file:
        with suppress(InputError):
            key = read_settings(_where_now(folder.manifest.settings_file, folder)).key_api_solcast
            return settings.model_copy(update={"key_api_solcast": key})
    return settings


def _where_now(stored: str, folder: ResultFolder) -> Path:
    """A path of the first run: as it was, or where it is if it has moved together with the result folder."""
    if not Path(stored).exists():
        with suppress(ValueError):  # on another drive
            moved = (folder.path / os.path.relpath(stored, folder.manifest.folder)).resolve()
            if moved.exists():
                return moved
    return Path(stored)


def _refuse_changes(folder: ResultFolder, given_file: Path | None, input_dir: Path) -> None:
    manifest, copy = folder.manifest, folder.file("scenarios.csv")
    if _hash(folder.source) != manifest.scenario_hash:
        raise InputError(f"{folder.source} is missing or damaged, so this run cannot be continued; start a new one")
    problems = []
    scenario_file = given_file or _where_now(manifest.scenario_file, folder)
    if _hash(scenario_file) not in (None, manifest.scenario_hash, manifest.copy_hash):
        problems.append(
            f"{scenario_file} has changed since the run began; to finish the run as it was, give {copy} as SCENARIOS"
        )
    for name, before in manifest.input_hashes.items():
        if (now := _hash(input_dir / name)) is None:
            problems.append(f"{input_dir / name} is gone; if the inputs have moved, name their folder with --input")
        elif now != before:
            problems.append(f"{input_dir / name} has changed since the run began")
    if problems:
        raise InputError(*problems, _ADVICE)


def refuse_stand_ins(manifest: Manifest, hashes: Mapping[str, str]) -> None:
    """A new file may fix a scenario that lacked it, but not be found in place of one that was used."""
    used = {Path(name).stem.casefold(): name for name in manifest.input_hashes}
    for name in sorted(hashes.keys() - manifest.input_hashes.keys()):
        if (old := used.get(Path(name).stem.casefold())) and hashes[name] != manifest.input_hashes[old]:
            raise InputError(f"{name} is new, and the run began with {old}", _ADVICE)


def _hash(path: Path) -> str | None:
    try:
        return file_hash(path)
    except OSError:
        return None
