"""A generated program with its true verdicts, whatever its family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from .oracle import Behaviour


@dataclass(frozen=True)
class Case(ABC):
    seed: int
    family: str
    behaviour: Behaviour

    @property
    @abstractmethod
    def data_model(self) -> str: ...

    @abstractmethod
    def text(self) -> str: ...

    @abstractmethod
    def weight(self, engine: str, property_: str) -> float:
        """How much the program has for that engine to work on, and for that property to be about. It may be 0."""

    def shrunk(self, is_interesting: Callable[[Case], bool], attempts: int) -> Case:
        return self
