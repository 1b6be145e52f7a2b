"""The errors that users are meant to read."""


class InputError(Exception):
    """One or more mistakes in the user's files or call. Each problem names its place and its cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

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
