"""The `revoletion` command."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from revoletion.batch.call import Call, make_parser, parse_call
from revoletion.batch.events import forwarding_messages
from revoletion.batch.log import RunLog
from revoletion.errors import InputError

logger = logging.getLogger("revoletion.main")  # __name__ is __main__ under `python -m`

SOLVED, SOME_FAILED, UNUSABLE, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    with closing(RunLog()) as log, forwarding_messages(log.write), _sigterm_as_ctrl_c():
        try:
            if call := parse_call(arguments) if arguments else _ask_for_files():
                return _execute(call, log)
            make_parser().print_help()
            return UNUSABLE
        except InputError as error:
            for problem in error.problems:
                logger.error("%s", problem)
            return UNUSABLE
        except KeyboardInterrupt:
            logger.warning("Interrupted")
            return INTERRUPTED


def _ask_for_files() -> Call | None:
    from revoletion.batch.dialogs import ask_for_files

    return ask_for_files()


def _execute(call: Call, log: RunLog) -> int:
    if call.init:
        from revoletion.batch.project import copy_example, user_path

        copy = copy_example(user_path(call.init))
        logger.info("The example is in %s. In %s, run it with: revoletion example.csv default.csv", copy, copy.parent)
        return SOLVED

    from revoletion.batch.plan import plan_run
    from revoletion.batch.rerun import plan_rerun
    from revoletion.run import SimulationRun

    run = SimulationRun(plan_rerun(call) if call.rerun else plan_run(call), log)
    if call.check:
        return SOLVED if run.check() else UNUSABLE
    return SOLVED if run.run() else SOME_FAILED


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """Batch systems end a job with SIGTERM."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


if __name__ == "__main__":
    sys.exit(main())
