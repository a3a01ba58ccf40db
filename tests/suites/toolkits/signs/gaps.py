"""The sign, which stops in each gap between two calls until the test has answered with a line.

Its mark moves 20 pixels to the right in each round.
"""

import itertools

from sign import draw

import scanout


def gap():
    input("gap\n")


with scanout.open() as window:
    mark = (60, 60)
    draw(window, mark, mark)
    for number in itertools.count(1):
        input("idle\n")
        old, mark = mark, (60 + 20 * number, 60)
        gap()
        draw(window, old, mark, while_locked=gap)
        gap()
        while event := window.wait(0):
            if isinstance(event, scanout.Redraw):
                draw(window, old, mark)
