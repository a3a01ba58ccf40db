// Runs in each document before the page's own scripts.
(() => {
  const isOwnFrame = (name) => ["_self", "_parent", "_top"].includes(name) ||
    [...document.querySelectorAll("iframe, frame")].some((frame) => frame.name === name);
  const keepInWindow = (element) => {
    const name = element.target || document.querySelector("base[target]")?.target;
    if (typeof name === "string" && name && !isOwnFrame(name)) element.target = "_top";
  };

  // A link or a form that would open a window uses this one. A link for another program does nothing.
  addEventListener("click", (event) => {
    const link = event.composedPath().find((node) => node.matches?.("a[href], area[href]"));
    if (!link?.protocol) return;
    keepInWindow(link);
    if (!["http:", "https:", "javascript:", "blob:", location.protocol].includes(link.protocol)) event.preventDefault();
  }, true);
  addEventListener("submit", (event) => keepInWindow(event.target), true);

  // Closing the only window would cost a start of the browser.
  if (!opener) window.close = () => {};

  // The page still hears the browser's shortcuts, but the browser acts only on those that edit, go back or reload.
  addEventListener("keydown", (event) => {
    const isShortcut = event.ctrlKey || event.altKey || event.metaKey || /^F\d+$/.test(event.key);
    const isHarmless = /^(Arrow.*|Backspace|Enter|F5)$/.test(event.key) ||
      !event.altKey && (/^(Home|End|Insert|z|Z)$/.test(event.key) || !event.shiftKey && /^(Key[ACVXYZR]|Delete)$/.test(event.code));
    if (isShortcut && !isHarmless) event.preventDefault();
  }, true);

  // The on-screen keyboard makes the window smaller, which must not hide the field.
  addEventListener("resize", () => {
    const field = document.activeElement;
    if (field !== document.body) field?.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
})();
