"""The `revoletion` command."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec

from revoletion.batch.call import Call, make_parser, parse_call
from revoletion.batch.events import forwarding_messages
from revoletion.batch.log import RunLog
from revoletion.batch.signals import handling
from revoletion.common.errors import InputError
from revoletion.common.warnings import logger, warn

SOLVED, SOME_FAILED, UNUSABLE, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    with closing(RunLog()) as log, forwarding_messages(log.write):
        try:
            if call := parse_call(arguments) if arguments else _ask_for_files():
                with handling(signal.SIGTERM, signal.default_int_handler):  # how batch systems end a job
                    return _execute(call, log)
            make_parser().print_help()
            return UNUSABLE
        except InputError as error:
            for problem in error.problems:
                logger.error("%s", problem)
            return UNUSABLE
        except KeyboardInterrupt:
            warn("interrupted", "Interrupted")
            return INTERRUPTED


def _ask_for_files() -> Call | None:
    from revoletion.batch.dialogs import ask_for_files

    with handling(signal.SIGINT, signal.SIG_DFL):  # Python's own handler would wait for the dialog to close
        return ask_for_files()


def _execute(call: Call, log: RunLog) -> int:
    if call.init:
        from revoletion.batch.project import copy_example, user_path

        copy = copy_example(user_path(call.init))
        logger.info("The example is in %s. In %s, run it with: revoletion example.csv default.csv", copy, copy.parent)
        return SOLVED

    if call.app:
        if not find_spec("flask"):
            raise InputError("--app needs Flask; install it with: pip install 'revoletion[app]'")
        from revoletion.app.server import serve
        from revoletion.batch.project import user_path

        serve(user_path(call.app), call.port or 0, opens_browser=not call.no_browser)
        return SOLVED

    if call.inspect:
        from revoletion.batch.inspection import inspect_file

        logger.info("%s", inspect_file(call.inspect, call.input, call.latitude, call.longitude))
        return SOLVED

    # The libraries bring half a million objects that stay to the end. Searching them for garbage takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

    from revoletion.batch.plan import plan_run
    from revoletion.batch.rerun import plan_rerun
    from revoletion.batch.run import SimulationRun

    run = SimulationRun(plan_rerun(call) if call.rerun else plan_run(call), log)
    if call.check:
        return SOLVED if run.check() else UNUSABLE
    return SOLVED if run.run() else SOME_FAILED


if __name__ == "__main__":
    sys.exit(main())
