"""Whatever takes events straight from the analysis thread."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from intona.model.events import Event


class Sink(ABC):
    warning: str | None = None
    """Trouble that does not end the session."""

    @abstractmethod
    def send(self, events: Sequence[Event]) -> None:
        """Called after every block. Must never wait. Raising `IntonaError` ends the session."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
