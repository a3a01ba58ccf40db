"""Three squares in an ordinary GTK window."""

import gi

gi.require_version("Gtk", "3.0")
from gi.repository import Gtk  # noqa: E402

STYLE = b"""
window { background: #102040; }
#red { background: #f00; } #green { background: #0f0; } #blue { background: #00f; }
"""

window, overlay, style = Gtk.Window(), Gtk.Overlay(), Gtk.CssProvider()
style.load_from_data(STYLE)
Gtk.StyleContext.add_provider_for_screen(window.get_screen(), style, 800)
start, end = Gtk.Align.START, Gtk.Align.END
overlay.add(Gtk.Label(label="GTK on scanout"))
for name, across, down in [("red", start, start), ("green", end, start), ("blue", start, end)]:
    square = Gtk.Box(name=name, halign=across, valign=down)
    square.set_size_request(40, 40)
    overlay.add_overlay(square)
window.add(overlay)
window.show_all()
Gtk.main()
