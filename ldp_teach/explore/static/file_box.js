// A file goes to the kernel in pieces, because a Jupyter server drops any message over 10 MiB.

const PIECE = 1 << 20; // bytes
const PATIENCE = 10000; // milliseconds

function render({ model, el }) {
  el.classList.add("ldp-file");
  el.innerHTML = `<b></b><input type="file" hidden>
    <button class="jupyter-button">Choose a file</button>
    <input type="text" placeholder="or type its path, and press Enter">
    <button class="jupyter-button">Remove</button><span role="status"></span>`;
  const [title, picker, choose, path, remove, status] = el.children;
  title.textContent = model.get("description");
  for (const part of [choose, path, remove])
    part.setAttribute("aria-label", `${title.textContent}: ${part.textContent || "path"}`);

  function show() {
    status.textContent = model.get("status");
    remove.style.display = status.textContent ? "" : "none";
  }

  // The kernel answers each message with the first byte that it wants next, if it wants any.
  let [file, id, timer] = [];
  function send(message, buffers = []) {
    clearTimeout(timer);
    timer = setTimeout(() => {
      status.textContent =
        "The file has not arrived. Python may be busy, or not connected. Wait, or copy the file " +
        "to the computer that runs the notebook, and type its path.";
    }, PATIENCE);
    model.send({ ...message, id }, undefined, buffers);
  }
  function begin(message) {
    id = Math.random();
    status.textContent = "Waiting for Python.";
    send(message);
  }
  async function answered(reply) {
    if (reply.id !== id) return;
    clearTimeout(timer);
    if (reply.next == null) return show(); // Pyodide sends None as undefined, and not as null.
    status.textContent = `${file.name}: ${Math.floor((100 * reply.next) / file.size)}% sent.`;
    try {
      const piece = await file.slice(reply.next, reply.next + PIECE).arrayBuffer();
      if (reply.id === id) send({ do: "add" }, [piece]);
    } catch {
      status.textContent = `The browser could not open ${file.name}. Try again, or type its path.`;
    }
  }

  choose.onclick = () => picker.click();
  picker.onchange = () => {
    if (!picker.files.length) return;
    [file] = picker.files;
    picker.value = path.value = ""; // so that the same file can be chosen again
    begin({ do: "begin", name: file.name, size: file.size });
  };
  path.onkeydown = ({ key }) => {
    if (key === "Enter" && path.value.trim()) begin({ do: "open", path: path.value });
  };
  remove.onclick = () => {
    path.value = "";
    begin({ do: "remove" });
  };
  model.on("msg:custom", answered);
  model.on("change:status", show);
  show();
}

export default { render };
