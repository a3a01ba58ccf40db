"""Show pictures on a bare Linux screen, with no desktop.

    with scanout.open() as window:
        window.show(picture)

The picture comes back by itself when the screen is replugged, even while the program sleeps.
"""

import operator
import select
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from . import _pictures, events
from ._scanout import Error, Screen
from .events import Button, Event, Key, Pointer, Redraw, Scroll, Touch

__all__ = [
    "Button",
    "Error",
    "Event",
    "Frame",
    "Key",
    "Pointer",
    "Redraw",
    "Scroll",
    "Touch",
    "Window",
    "open",
]

_LONGEST_POLL = 86400.0
_INT32_MAX = 2**31 - 1

_Area = tuple[int, int, int, int]


def _clamped(x: int, y: int, width: int, height: int) -> _Area:
    """Fits an area of Python's unbounded integers into 32 bits. scanout clips it to the frame."""
    left, right, top, bottom = (
        min(max(operator.index(edge), 0), _INT32_MAX) for edge in (x, x + width, y, y + height)
    )
    return (left, top, right - left, bottom - top)


class Frame:
    """A locked window. Each pixel is four bytes: blue, green, red and one that is ignored.

    The pixels are those of the last frame, unless `age` is 0. Rows are `pitch` bytes apart.
    """

    def __init__(self, screen: Screen, repaint: list[_Area]) -> None:
        pixels, size, pitch, age = screen.lock(repaint)
        self._pixels: bytearray | None = pixels
        self._damage: list[_Area] | None = None
        self.size: tuple[int, int] = size
        self.pitch: int = pitch
        self.age: int = age

    @property
    def buffer(self) -> memoryview:
        """The frame's writable bytes, in the layout of Cairo's FORMAT_RGB24."""
        if self._pixels is None:
            raise Error("the frame has been shown; lock the window again")
        return memoryview(self._pixels)

    def array(self) -> Any:
        """The frame's memory as a numpy array with the shape (height, width, 4)."""
        import numpy

        width, height = self.size
        strides = (self.pitch, 4, 1)
        return numpy.ndarray((height, width, 4), numpy.uint8, self.buffer, strides=strides)

    def add_damage(self, x: int, y: int, width: int, height: int) -> None:
        """Marks an area as changed. After the first call, only marked areas reach the screen."""
        area = _clamped(x, y, width, height)
        if self._damage is None:
            self._damage = []
        self._damage.append(area)


class Window:
    """A window that fills the screen. `open` creates it."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._sizes = {screen.size()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def size(self) -> tuple[int, int]:
        """The current width and height. They change if a screen of another size is plugged in."""
        size = self._screen.size()
        self._sizes.add(size)
        return size

    def show(self, picture: object) -> None:
        """Shows a Pillow image or an array of `size`. Only what has changed is sent.

        A numpy or ctypes array holds grey, RGB or RGBA bytes. Transparent pixels show as black. A
        picture of a size that the window had earlier is centred, so a replug raises no error.
        """
        pixels, size, channels = _pictures.read(picture)
        width, height = self.size
        if size not in self._sizes:
            raise ValueError(
                f"expected a picture of {width}x{height}, which as an array has the shape"
                f" ({height}, {width}, 3), not one of {size[0]}x{size[1]}"
            )
        self._screen.show(pixels, size, channels)

    @contextmanager
    def lock(self, repaint: Iterable[_Area] = ()) -> Iterator[Frame]:
        """Gives the screen's memory to draw in, and shows the frame when the block ends.

        `repaint` lists areas, as (x, y, width, height), whose every pixel the block will write.
        The last frame need not be copied there.

        If the screen changes size or its card is removed during the block, the frame is dropped
        and `wait` returns a `Redraw`.
        """
        frame = Frame(self._screen, [_clamped(*area) for area in repaint])
        self._sizes.add(frame.size)
        try:
            yield frame
        except BaseException:
            # The damage may not cover what was drawn.
            frame._damage = None
            raise
        finally:
            frame._pixels = None
            self._screen.swap(frame._damage)

    def wait(self, timeout: float | None = None) -> Event | None:
        """The next event, or None if there is none within `timeout` seconds."""
        end = float("inf") if timeout is None else time.monotonic() + timeout
        poll = select.poll()
        poll.register(self, select.POLLIN)
        while (fields := self._screen.next_event()) is None:
            left = end - time.monotonic()
            if not left > 0:
                return None
            poll.poll(min(left, _LONGEST_POLL) * 1000)
        event: Event = getattr(events, fields[0])(*fields[1:])
        if isinstance(event, Redraw):
            self._sizes.add(event.size)
        return event

    def fileno(self) -> int:
        """A descriptor for asyncio and select. When readable, call `wait(0)` until you get None."""
        return self._screen.fileno()

    def set_power(self, on: bool) -> None:
        """Switches the screen on or off. Drawing works either way."""
        self._screen.set_power(on)

    def set_brightness(self, level: float) -> None:
        """Sets a panel's backlight, from 0 to 1."""
        self._screen.set_brightness(level)

    def heartbeat(self) -> None:
        """Feeds systemd's watchdog. After the first call, the watchdog fires if calls stop."""
        self._screen.heartbeat()

    def close(self) -> None:
        """Closes the window and releases the screen."""
        self._screen.close()


def open(
    *,
    device: str | None = None,
    output: str | None = None,
    mode: str | None = None,
    rotate: int | None = None,
) -> Window:
    """Opens the screen. An argument that is left out comes from the SCANOUT_ settings."""
    return Window(Screen(device, output, mode, rotate))
