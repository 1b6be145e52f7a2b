"""One thing that may happen, with its share of the project's time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    name: str = ""  # a scenario without cases has one without a name
    weight: float = 1.0  # all add up to 1

    @property
    def names(self) -> tuple[str, ...]:
        """As a message carries it."""
        return (self.name,) if self.name else ()
