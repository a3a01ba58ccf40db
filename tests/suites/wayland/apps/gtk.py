"""Three squares and a button in an ordinary GTK window.

With the argument `menu` the button opens a menu, whose item opens a dialog. With `parent` or
`alone` it opens a file chooser. What a visitor does shows as the colour of the window.
"""

import sys

import gi

gi.require_versions({"Gdk": "3.0", "Gtk": "3.0"})
from gi.repository import Gdk, Gtk  # noqa: E402

STYLE = b"""
* { transition: none; }
#waiting { background: #102040; } #chosen { background: #004040; } #typed { background: #004000; }
#red { background: #f00; } #green { background: #0f0; } #blue { background: #00f; }
#yellow { background: #ff0; } #magenta { background: #f0f; } #cyan { background: #0ff; }
#yellow, #magenta, #cyan { border: none; border-radius: 0; box-shadow: none; }
"""


def close(dialog, *_):
    dialog.destroy()
    window.set_name("chosen")


def open_dialog(_):
    dialog, button = Gtk.Window(transient_for=window, modal=True), Gtk.Button(name="cyan")
    button.set_size_request(240, 200)
    button.connect("clicked", lambda _: close(dialog))
    dialog.add(button)
    dialog.show_all()


def open_chooser(_):
    parent = window if sys.argv[1] == "parent" else None
    chooser = Gtk.FileChooserDialog(title="Open", transient_for=parent, use_header_bar=True)
    cancel = chooser.add_button("Cancel", Gtk.ResponseType.CANCEL)
    accept = chooser.add_button("Open", Gtk.ResponseType.ACCEPT)

    def colour_if_it_fits(*_):
        if chooser.get_size().height <= window.get_size().height:
            cancel.set_name("cyan")
            accept.set_name("magenta")

    chooser.connect("size-allocate", colour_if_it_fits)
    chooser.connect("response", close)
    chooser.show()


def open_menu(button):
    menu.popup_at_widget(button, Gdk.Gravity.SOUTH_WEST, Gdk.Gravity.NORTH_WEST, None)


def take_key(_, event):
    typed.append(event.string)
    if "".join(typed) == "42":
        window.set_name("typed")


window, overlay, style = Gtk.Window(name="waiting"), Gtk.Overlay(), Gtk.CssProvider()
style.load_from_data(STYLE)
Gtk.StyleContext.add_provider_for_screen(window.get_screen(), style, 800)
Gtk.Settings.get_default().props.gtk_enable_animations = False
start, end = Gtk.Align.START, Gtk.Align.END
overlay.add(Gtk.Label(label="GTK on scanout"))
for name, across, down in [("red", start, start), ("green", end, start), ("blue", start, end)]:
    square = Gtk.Box(name=name, halign=across, valign=down)
    square.set_size_request(40, 40)
    overlay.add_overlay(square)

button = Gtk.Button(name="yellow", halign=start, valign=start, margin=100, can_focus=False)
button.set_size_request(100, 40)
button.connect("clicked", open_menu if sys.argv[1] == "menu" else open_chooser)
overlay.add_overlay(button)
menu, item, typed = Gtk.Menu(), Gtk.MenuItem(name="magenta", label="Settings"), []
item.set_size_request(100, 40)
item.connect("activate", open_dialog)
menu.append(item)
menu.show_all()
window.connect("key-press-event", take_key)
window.add(overlay)
window.show_all()
Gtk.main()
