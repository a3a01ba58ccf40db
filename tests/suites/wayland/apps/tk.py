"""Three squares in Tk, and a button with a menu, whose item opens a dialog.

What a visitor does shows as the colour of the window. With the argument `bypass` the window
bypasses the window manager, as many kiosk programs do.
"""

import sys
import tkinter as tk


def open_dialog():
    dialog = tk.Toplevel(root, background="#00ffff", width=240, height=200)
    dialog.transient(root)
    dialog.bind("<ButtonRelease-1>", lambda _: (dialog.destroy(), root.config(bg="#004040")))


def take_key(event):
    typed.append(event.char)
    if "".join(typed) == "42":
        root.config(bg="#004000")


root, typed = tk.Tk(), []
root.config(bg="#102040")
if sys.argv[1:] == ["bypass"]:
    root.overrideredirect(True)
    root.geometry(f"{root.winfo_screenwidth()}x{root.winfo_screenheight()}+0+0")
for colour, x, y, anchor in [("#f00", 0, 0, "nw"), ("#0f0", 1, 0, "ne"), ("#00f", 0, 1, "sw")]:
    tk.Frame(root, bg=colour, width=40, height=40).place(relx=x, rely=y, anchor=anchor)
button = tk.Menubutton(root, bg="#ff0", activebackground="#ff0", bd=0, highlightthickness=0)
button["menu"] = menu = tk.Menu(button, tearoff=False, bg="#f0f", activebackground="#f0f")
menu.add_command(label="Settings", command=open_dialog)
button.place(x=100, y=100, width=100, height=40)
root.bind("<Key>", take_key)
root.mainloop()
