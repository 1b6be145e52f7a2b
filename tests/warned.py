"""The warnings of some work, as users read them."""

from contextlib import contextmanager

from revoletion.common import warnings


@contextmanager
def recording_warnings():
    """The list is filled when the work has ended."""
    texts = []
    with warnings.recording_warnings() as messages:
        yield texts
    texts += warnings.worded(messages)
