"""The sign that tests/back_ends_vm/main.rs describes."""

import scanout

GROUND, RED, GREEN, BLUE = b"\x40\x20\x10\0", b"\0\0\xff\0", b"\0\xff\0\0", b"\xff\0\0\0"
YELLOW = b"\0\xff\xff\0"


def fill(frame, x, y, width, height, colour):
    for row in range(y, y + height):
        start = row * frame.pitch + x * 4
        frame.buffer[start : start + width * 4] = colour * width
    frame.add_damage(x, y, width, height)


def draw(window, old, mark, while_locked=lambda: None):
    with window.lock() as frame:
        while_locked()
        width, height = frame.size
        if frame.age == 0:
            fill(frame, 0, 0, width, height, GROUND)
            fill(frame, 0, 0, 40, 40, RED)
            fill(frame, width - 40, 0, 40, 40, GREEN)
            fill(frame, 0, height - 40, 40, 40, BLUE)
        fill(frame, old[0] - 10, old[1] - 10, 20, 20, GROUND)
        fill(frame, mark[0] - 10, mark[1] - 10, 20, 20, YELLOW)
        return frame.buffer


if __name__ == "__main__":
    with scanout.open() as window:
        mark = (60, 60)
        # This view is kept after its lock has ended, and in the end after its buffer has been
        # freed.
        first = draw(window, mark, mark)
        while True:
            old = mark
            match window.wait():
                case scanout.Touch(x, y, "up") | scanout.Button(x, y, "left", False):
                    mark = (int(x), int(y))
                case scanout.Key(text, "down"):
                    mark = (mark[0] + 20 * (text == "x"), mark[1])
                case scanout.Scroll(_, dy):
                    mark = (mark[0], mark[1] - int(dy) * 4)
            draw(window, old, mark)
            first[-1] = 0
