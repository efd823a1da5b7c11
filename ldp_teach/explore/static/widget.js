// The player's source in a notebook: the controls are ipywidgets, and the kernel draws the frames.

async function render({ model, el }) {
  const view = Math.random().toString(36).slice(2); // a widget may be shown in several places
  const [awaited, backgrounds, controls] = [new Map(), new Map(), {}];
  let asked = 0;
  for (const [name, [id, trait]] of Object.entries(model.get("about").models)) {
    if (trait) controls[name] = { control: await model.widget_manager.get_model(id), trait };
  }

  // `known` holds the backgrounds that the kernel was told not to send again.
  async function opened({ frame, background }, known) {
    if (!frame.shapes) return frame;
    const scenery = known.get(frame.background) ?? prepare(background);
    backgrounds.set(frame.background, scenery);
    if (backgrounds.size > 20) backgrounds.delete(backgrounds.keys().next().value);
    return { ...frame, shapes: await prepare(frame.shapes), scenery: await scenery };
  }

  const source = {
    get about() {
      return model.get("about");
    },
    state: () =>
      Object.fromEntries(
        Object.entries(controls).map(([name, x]) => [name, x.control.get(x.trait)]),
      ),
    settings: (name) =>
      controls[name].control.get("disabled") ? [] : source.about.controls[name].settings,
    move(changes) {
      for (const [name, setting] of Object.entries(changes)) {
        controls[name].control.set(controls[name].trait, setting);
        controls[name].control.save_changes();
      }
    },
    async frame(state, width) {
      const [id, known] = [`${view} ${asked++}`, new Map(backgrounds)];
      const reply = new Promise((resolve) => awaited.set(id, resolve));
      model.send({ id, state, width, backgrounds: [...known.keys()] });
      return opened(await unpack(await reply), known);
    },
    room: () => el.closest(".jp-WindowedPanel-outer")?.clientHeight ?? innerHeight,
  };
  model.on("msg:custom", ({ id }, [bytes]) => {
    awaited.get(id)?.(bytes);
    awaited.delete(id);
  });

  const player = new Player(el, source, () => el.closest(".ldp-explorer"));
  if (model.get("opening")?.byteLength) {
    const opening = await unpack(model.get("opening"));
    const frame = await opened(opening, backgrounds);
    const key = JSON.stringify([opening.edition, frame.size[0], opening.state]);
    player.frames.set(key, Promise.resolve(frame));
    if (!player.frame) player.show(frame, opening.state, key);
  }
  const update = () => queueMicrotask(() => player.update()); // a handle may move two controls
  model.on("change:about", update);
  for (const { control, trait } of Object.values(controls)) control.on(`change:${trait}`, update);
  update();
  return () => {
    for (const { control, trait } of Object.values(controls))
      control.off(`change:${trait}`, update);
    player.close();
  };
}

export default { render };
