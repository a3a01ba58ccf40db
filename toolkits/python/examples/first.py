from PIL import Image, ImageDraw

import scanout

with scanout.open() as window:
    x, y = window.size[0] / 2, window.size[1] / 2
    while True:
        picture = Image.new("RGB", window.size, "#091122")
        ImageDraw.Draw(picture).ellipse((x - 40, y - 40, x + 40, y + 40), "#ffc233")
        window.show(picture)
        event = window.wait()
        if isinstance(event, scanout.Touch | scanout.Button):
            x, y = event.x, event.y
