"""The command line's arguments. Nothing heavy is imported here, so that `--help` answers at once."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from revoletion import __version__
from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_REPLAYS
from revoletion.inputs.tables.cells import BETWEEN_LISTS, parse_bool, parse_number

_USAGE = """revoletion SCENARIOS [SETTINGS] [options]
       revoletion --rerun RESULT_DIR [options]
       revoletion --inspect FILE[#options] [--latitude DEGREES --longitude DEGREES]
       revoletion --init DIR
       revoletion --app [DIR] [--port NUMBER] [--no-browser]"""
_EPILOG = """examples:
  revoletion example.csv default.csv           run the example
  revoletion --init depot                      copy the example, to start from
  revoletion --inspect "meter.csv#unit=kWh"    show how a file is understood
  revoletion site.csv --only base --vary pv.size_existing=0,50kWp --vary scenario.seed=1..20

exit status: 0 all scenarios solved, 1 some failed, 2 the call or the files are unusable, 130 interrupted"""

_SAME_AS_SETTING = {
    "n_processes": "max_process_num",
    "key_solcast_api": "key_api_solcast",
    "optimality_tol": "optimality_tol",
}
_OF_THE_ORIGINAL = (*_SAME_AS_SETTING, "largescalemode", "debugmode", "execute", "backend")
_BULKY = ("save_results_timeseries", "save_des_results", "save_plots", "show_plots", "save_system_graph")


@dataclass(frozen=True)
class Call:
    scenarios: str | None = None
    settings: str | None = None
    input: str | None = None
    output: str | None = None
    solver: str | None = None
    only: list[str] | None = None
    check: bool = False
    vary: list[str] = field(default_factory=list)
    rerun: str | None = None
    rerun_infeasible: bool = False
    cluster: str | None = None
    init: str | None = None
    app: str | None = None
    port: int | None = None
    no_browser: bool = False
    baseline: str | None = None
    inspect: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    overrides: dict[str, str] = field(default_factory=dict, repr=False)  # settings; one may be an API key
    scenario_keys: dict[str, str] = field(default_factory=dict)  # that flags set in all scenarios
    folder: str | None = None  # a result folder that is made already


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="revoletion",
        usage=_USAGE,
        description="Plan a site together with its electric vehicles: what to build, what it saves, when it pays back.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="SCENARIOS [SETTINGS]", help="the scenario file and, if wanted, a settings file")
    add("-scn", "--scenario", metavar="FILE", help="the same as SCENARIOS")
    add("-set", "--settings", metavar="FILE", help="the same as SETTINGS")
    add("-in", "--input", metavar="DIR", help="folder of the files that the scenarios name (default: beside SCENARIOS)")
    add("-out", "--output", metavar="DIR", help="folder to make the result folder in (default: results)")
    add("-slv", "--solver", metavar="NAME", help="highs (default), pyomo_highs, cbc, glpk or gurobi")
    add("--only", metavar="NAME", nargs="+", action="extend", help="run just these scenarios")
    add("--baseline", metavar="NAME", help="the scenario that the others are compared with (default: the first)")
    add("--check", action="store_true", help="look for mistakes in the files; solve nothing, write no results")
    add(
        "--vary",
        metavar="BLOCK.KEY=A,B",
        action="append",
        default=[],
        help="run each scenario with each value, or over a range such as 1..20; repeat it for all combinations",
    )
    add("--replay", metavar="N", type=_replays, help="play each design N times without knowing the future")
    add(
        "--cases",
        metavar="BLOCK.KEY=A,B",
        action="append",
        default=[],
        help="find one design for all these values, which are written as for --vary and are equally likely",
    )
    add("-rer", "--rerun", metavar="RESULT_DIR", help="finish a stopped run; `latest` means the newest one")
    add(
        "-rin",
        "--rerun_infeasible",
        "--rerun-infeasible",
        metavar="BOOL",
        nargs="?",
        const="True",
        default="False",
        help="in a rerun, also solve again what was infeasible, unbounded or out of time",
    )
    add("--cluster", metavar="ADDRESS", help="solve on the Dask scheduler at this address")
    add("--inspect", metavar="FILE[#options]", help="show how an input file is understood; needs no scenario")
    add("--latitude", metavar="DEGREES", type=parse_number, help="with --inspect: the place, north of the equator")
    add("--longitude", metavar="DEGREES", type=parse_number, help="with --inspect: the place, east of Greenwich")
    add("--init", metavar="DIR", help="copy the example project to DIR")
    add(
        "--app", metavar="DIR", nargs="?", const=".", help="plan in the browser, in the project folder DIR (default: .)"
    )
    add("--port", metavar="NUMBER", type=_port, help="with --app: the port on 127.0.0.1 (default: a free one)")
    add("--no-browser", action="store_true", help="with --app: print the address, but open no browser")
    add("--version", action="version", version=f"revoletion {__version__}")
    add = parser.add_argument_group("as in REVOL-E-TION; BOOL is True or False").add_argument
    add("-np", "--n_processes", metavar="N", help="scenarios solved at once (default: one for each core)")
    truths = {
        ("-ls", "--largescalemode"): "write no time series, plots, report or fleet files",
        ("-db", "--debugmode"): "show the solver's log, and write each model as an .lp file",
        ("-exe", "--execute"): "False is the same as --check",
    }
    for flags, effect in truths.items():
        add(*flags, metavar="BOOL", nargs="?", const="True", help=effect)
    add("-ksc", "--key_solcast_api", metavar="KEY", help="the API key for Solcast")
    add("-otol", "--optimality_tol", metavar="NUMBER", help="the solver's optimality tolerance; 0 is its own default")
    add("-bnd", "--backend", metavar="NAME", help="oemof or pypsa; accepted, but changes nothing")
    return parser


def _replays(text: str) -> str:
    if not (text.isascii() and text.isdigit() and int(text) <= MAX_REPLAYS):
        raise argparse.ArgumentTypeError(f"{text!r}; accepted: a whole number from 0 to {MAX_REPLAYS:,}")
    return text


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r}; accepted: a whole number from 0 to 65535")
    return int(text)


def settings_of_flags(flags: Mapping[str, str]) -> dict[str, str]:
    """The settings that the flags of REVOL-E-TION stand for, given by their long names. Raises InputError."""
    settings = {key: flags[flag] for flag, key in _SAME_AS_SETTING.items() if flag in flags}
    if "n_processes" in flags:
        settings["parallel"] = str(flags["n_processes"].strip() != "1")
    if "debugmode" in flags:
        settings |= dict.fromkeys(("debugmode", "dump_model"), str(_truth(flags, "debugmode")))
    if "largescalemode" in flags and _truth(flags, "largescalemode"):
        settings |= dict.fromkeys(_BULKY, "False")
    if flags.get("backend", "oemof").casefold() not in ("oemof", "pypsa"):
        raise InputError(f"--backend {flags['backend']!r}; accepted: oemof or pypsa")
    return settings


def _truth(flags: Mapping[str, str], name: str) -> bool:
    try:
        return parse_bool(flags[name])
    except ValueError as error:
        raise InputError(f"--{name}: {error}") from None


def parse_call(arguments: Sequence[str]) -> Call:
    """Ends the program with status 2 if the arguments do not fit together."""
    parser = make_parser()
    given = vars(parser.parse_intermixed_args(arguments))
    files = given.pop("files")
    given["scenarios"] = given.pop("scenario")
    for name in ("scenarios", "settings"):
        if files and given[name] is None:
            given[name] = files.pop(0)
    if files:
        parser.error(f"one scenario file and one settings file at most; what is {files[0]!r}?")
    if "" in given.values():
        parser.error("an argument is empty")
    varied = {text.partition("=")[0].strip().casefold() for text in given["vary"]}
    if both := varied & {text.partition("=")[0].strip().casefold() for text in given["cases"]}:
        parser.error(f"{min(both)} is given to both --vary and --cases; accepted: one of the two")
    keys = {"replays": given.pop("replay"), "cases": BETWEEN_LISTS.join(given.pop("cases"))}
    given["scenario_keys"] = {key: text for key, text in keys.items() if text}
    flags = {name: text for name in _OF_THE_ORIGINAL if (text := given.pop(name)) is not None}
    try:
        given["rerun_infeasible"] = _truth(given, "rerun_infeasible")
        given["check"] |= "execute" in flags and not _truth(flags, "execute")
        given["overrides"] = settings_of_flags(flags)
    except InputError as error:
        parser.error(str(error))
    call = Call(**given)
    if call.init and call != Call(init=call.init):
        parser.error("--init takes no other arguments")
    if call.app and replace(call, app=None, port=None, no_browser=False) != Call():
        parser.error("--app takes one folder, and no other flags than --port and --no-browser")
    if not call.app and (call.port is not None or call.no_browser):
        parser.error("--port and --no-browser go only with --app")
    if (call.latitude is None) != (call.longitude is None) or (call.latitude is not None and not call.inspect):
        parser.error("--latitude and --longitude go together, and only with --inspect")
    if call.inspect and replace(call, inspect=None, latitude=None, longitude=None, input=None) != Call():
        parser.error("--inspect takes one file, and no other flags than --latitude, --longitude and --input")
    if not (call.scenarios or call.rerun or call.init or call.inspect or call.app):
        parser.error("name a scenario file" + (", before --only" if call.only else ""))
    return call
