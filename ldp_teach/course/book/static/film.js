// The player's source in the book: the controls are plain HTML, and the frames are in files.

function startFilm(film) {
  const { about, opening, main, varied, reels, folder } = JSON.parse(film.dataset.film);
  const states = reels.flatMap((reel, number) =>
    reel.map((settings, place) => {
      const changes = Object.fromEntries(varied.map((name, i) => [name, settings[i]]));
      return { number, place, state: { ...opening, ...changes } };
    }),
  );
  const rank = (name, setting) => about.controls[name].settings.indexOf(setting);
  const [loading, sceneries] = [new Map(), {}];
  let [now, wish] = [closest(opening), opening];

  // Returns the nearest state that was drawn. A control that the reader has just changed counts most.
  function closest(wanted, changes = {}) {
    const weight = (name) => (name === main ? 1 : name in changes ? 1e6 : 1e3);
    const gap = (state, name) => Math.abs(rank(name, state[name]) - rank(name, wanted[name]));
    return least(states, ({ state }) =>
      varied.reduce((sum, x) => sum + weight(x) * gap(state, x), 0),
    );
  }

  function load(address) {
    return new Promise((resolve, reject) => {
      const script = element("script", "", document.head);
      script.onload = () => (script.remove(), resolve(unpack(fromBase64(script.reel))));
      script.onerror = () => (loading.delete(address), reject(new Error("its file is missing.")));
      script.src = address;
    });
  }

  const source = {
    about,
    state: () => now.state,
    settings(name) {
      const among = name === main ? states.filter((each) => each.number === now.number) : states;
      return about.controls[name].settings.filter((x) =>
        among.some((each) => each.state[name] === x),
      );
    },
    move(changes) {
      wish = { ...now.state, [main]: wish[main], ...changes };
      now = closest(wish, changes);
      for (const show of shows) show();
      player.update();
    },
    async frame(state, width) {
      const { number, place } = closest(state);
      const address = `${folder}/${width}-${number}.js`;
      if (!loading.has(address)) loading.set(address, load(address));
      const { frames, backgrounds } = await loading.get(address);
      const frame = frames[place];
      const scenery = (sceneries[frame.background] ??= prepare(backgrounds[frame.background]));
      return { ...frame, shapes: await prepare(frame.shapes), scenery: await scenery };
    },
    room: () => innerHeight - 60, // less the page's header
  };

  const shows = varied.map((name) => {
    const { label, readouts, slides } = about.controls[name];
    const row = element("label", "", film.querySelector(".ldp-controls"));
    element("span", "", row).textContent = label;
    const input = element(slides ? "input" : "select", "", row, { "aria-label": label });
    const readout = slides && element("b", "", row);
    if (slides) input.type = "range";
    else
      input.append(...source.settings(name).map((x, i) => new Option(readouts[rank(name, x)], i)));
    input.addEventListener("input", () =>
      source.move({ [name]: source.settings(name)[input.value] }),
    );
    return () => {
      const [settings, setting] = [source.settings(name), now.state[name]];
      input.max = settings.length - 1;
      input.value = settings.indexOf(setting);
      if (slides)
        input.setAttribute("aria-valuetext", (readout.textContent = readouts[rank(name, setting)]));
    };
  });
  for (const show of shows) show();

  // The still picture keeps the player's place, and can be printed, until the first frame comes.
  const player = new Player(film.querySelector(".ldp-stage"), source, () => film);
}

document.addEventListener("DOMContentLoaded", () =>
  document.querySelectorAll(".ldp-film").forEach(startFilm),
);
