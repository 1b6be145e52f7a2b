"""The errors that users are meant to read."""

from pathlib import Path
from typing import Self

from revoletion.common.messages import Message, Where, Wording, place_of


class InputError(Exception):
    """One or more mistakes in the user's files or call. Each problem names its place and its cause."""

    def __init__(self, *problems: str | Message) -> None:
        self.messages = tuple(own if isinstance(own, Message) else Message("bad_input", own) for own in problems)
        self.problems = tuple(map(str, problems))
        super().__init__(*self.problems)

    @classmethod
    def at(cls, where: Where | Path | str, cause: Wording) -> Self:
        """One mistake in a file."""
        return cls(Message("bad_file", cause, place_of(where)))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolveError(Exception):
    """A scenario has no optimum. `status` is `infeasible`, `unbounded`, `time_limit` or `failed`."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return self.message
