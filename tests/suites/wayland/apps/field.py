"""A GTK window with a button above a text field, which turns green once it holds `q`."""

import gi

gi.require_version("Gtk", "3.0")
from gi.repository import Gtk  # noqa: E402

STYLE = b"""
* { transition: none; }
button { background: #102040; border: none; border-radius: 0; }
entry { background: #ff0; } #typed { background: #004000; }
"""

window, box, style = Gtk.Window(), Gtk.Box(orientation="vertical"), Gtk.CssProvider()
style.load_from_data(STYLE)
Gtk.StyleContext.add_provider_for_screen(window.get_screen(), style, 800)
field = Gtk.Entry(height_request=40)
field.connect("changed", lambda _: field.set_name("typed" if field.get_text() == "q" else ""))
box.pack_start(Gtk.Button(), True, True, 0)
box.pack_start(field, False, False, 0)
window.add(box)
window.show_all()
Gtk.main()
