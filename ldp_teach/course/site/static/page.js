// What the other scripts share: the lab's application object, and messages to the reader.
const coursePage = (() => {
  const waiting = [];
  // JupyterLite sets this name just before it starts, and so before it opens any file.
  Object.defineProperty(window, "jupyterapp", {
    configurable: true,
    set(app) {
      Object.defineProperty(window, "jupyterapp", { value: app });
      for (const action of waiting) action(app);
    },
  });

  const messages = document.createElement("div");
  messages.id = "course-messages";
  messages.style.cssText = `position: fixed; z-index: 9999; top: 92px; right: 8px;
    width: min(30em, 100vw - 16px); max-height: 70vh; overflow: auto; overflow-wrap: anywhere;
    font: 14px/1.45 system-ui, sans-serif`;
  document.body.append(messages);

  // A message never takes the keyboard's focus, so typing cannot press its buttons.
  // `actions` maps the label of each button to a function.
  function tell(words, actions = {}) {
    for (const old of [...messages.children]) if (old.firstChild.data === words) old.remove();
    const message = document.createElement("div");
    message.setAttribute("role", "alert");
    message.style.cssText = `margin-bottom: 6px; padding: 10px 16px; border: 2px solid #e69f00;
      border-radius: 4px; background: #fff7e0; color: black; white-space: pre-line`;
    message.append(words, document.createElement("br"));
    for (const [label, action] of Object.entries({ ...actions, Close() {} })) {
      const button = document.createElement("button");
      button.textContent = label;
      button.style.cssText = "margin: 8px 8px 0 0; padding: 6px 10px; font: inherit";
      button.onclick = async () => {
        message.remove();
        try {
          await action();
        } catch (error) {
          tell(`That did not work. The cause: ${error.message}`);
        }
      };
      message.append(button);
    }
    messages.prepend(message);
    return message;
  }

  return { beforeStart: (action) => waiting.push(action), tell };
})();
