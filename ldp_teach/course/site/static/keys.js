// This series of JupyterLab takes the arrow keys for moving between cells, even from a slider.
document.addEventListener("focusin", ({ target }) => {
  if (target.matches(".noUi-handle")) target.setAttribute("data-lm-suppress-shortcuts", "");
});

// A dialog with a red button destroys something. It opens with the focus on Cancel, so a key that
// was meant for a cell cannot confirm it. To confirm by keyboard, first move to the red button.
document.addEventListener("focusin", ({ target, relatedTarget }) => {
  const dialog = target.closest(".jp-Dialog");
  if (dialog && target.matches(".jp-mod-warn") && !dialog.contains(relatedTarget)) {
    dialog.querySelector(".jp-mod-reject")?.focus();
  }
});
// Away from the buttons, Enter would press the dialog's default button, which can be the red one.
addEventListener(
  "keydown",
  (event) => {
    const dialog = event.target.closest?.(".jp-Dialog:has(.jp-Dialog-button.jp-mod-warn)");
    if (dialog && event.key === "Enter" && !event.target.matches("button")) event.stopPropagation();
  },
  true,
);

// In this series of JupyterLab, a widget's text field does not send its value on Enter.
addEventListener(
  "keydown",
  ({ key, target }) => {
    if (key === "Enter" && target.matches?.(".widget-text input")) {
      target.dispatchEvent(new Event("change", { bubbles: true }));
    }
  },
  true,
);
