"""What `Window.wait` returns. Positions are the window's pixels, from its top left."""

from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Redraw:
    """The window has changed size, or has lost its picture. Draw everything again."""

    size: tuple[int, int]


@dataclass(frozen=True)
class Touch:
    """A finger touched, moved or lifted. A cancelled touch has ended, and is not a tap."""

    x: float
    y: float
    phase: Literal["down", "moved", "up", "cancelled"]
    finger: int


@dataclass(frozen=True)
class Pointer:
    """The mouse moved."""

    x: float
    y: float


@dataclass(frozen=True)
class Button:
    """A mouse button went down or came up."""

    x: float
    y: float
    button: Literal["left", "right", "middle", "other"]
    pressed: bool


@dataclass(frozen=True)
class Scroll:
    """A wheel turned. Positive is to the right and downwards. One click is usually 15."""

    dx: float
    dy: float


@dataclass(frozen=True)
class Key:
    """A key went down, repeated or came up. `text` is empty for "up", and for keys such as Enter.

    `code` is a KEY_ number of linux/input-event-codes.h, and `keysym` is an X11 keysym.
    """

    text: str
    state: Literal["down", "repeated", "up"]
    code: int
    keysym: int
    shift: bool
    ctrl: bool
    alt: bool


Event: TypeAlias = Redraw | Touch | Pointer | Button | Scroll | Key
