// Saving that loses no edit and asks no question, and chapters that follow the site's updates.
// The names that begin with "_" are private to JupyterLite, so its version is pinned.
const courseSaving = (() => {
  const { askToKeep, basedOn, baseOf, isUnedited, showFiles, siteFile, transaction, workOf } =
    courseStorage;
  const { tell } = coursePage;
  const contexts = new Set(); // JupyterLab has one context for each open file

  const saveAll = () =>
    Promise.all([...contexts].filter(({ model }) => model.dirty).map((each) => each.save()));

  function watch(context) {
    const shown = () => workOf(context._createSaveOptions());
    let known; // the work that this tab last loaded or saved
    let loaded; // the same work as it is stored, which can differ in form, as in its line endings
    let base; // the work of the site's file from which that started
    let offer;
    let queue; // saves wait for the loading, and for each other

    async function afterLoading() {
      known = shown();
      const site = await siteFile(context.path);
      const latest = site && workOf(site);
      const stored = await transaction((files) => files.get(context.path));
      const isWhatLoaded = stored?.last_modified === context.contentsModel.last_modified;
      loaded = isWhatLoaded ? workOf(stored) : undefined;
      base = known === latest ? latest : baseOf(stored);
      offer?.remove();
      if (latest && base !== latest) offer = offerUpdate(latest);
    }

    function offerUpdate(latest) {
      const path = context.path;
      const words = base
        ? `The site has a newer version of "${path}". You are reading your own edited copy.`
        : `You are reading your own copy of "${path}". The site's version is different, and may ` +
          "be newer.";
      return tell(`${words} If you open the site's version, your copy is kept under a new name.`, {
        async "Open the site's version"() {
          await context.save();
          const mine = await transaction((files) => files.pathBeside(path, "my copy"));
          await context.rename(mine.split("/").pop());
          await context.sessionContext.session?.setPath(mine); // so that they share no kernel
          await jupyterapp.commands.execute("docmanager:open", { path });
          tell(`This is the site's version. Your copy is "${mine}" in the file list.`);
        },
        "Keep using my copy"() {
          base = latest; // so the offer returns only when the site's file changes again
          return context.save();
        },
      });
    }

    async function save() {
      const { type, format, content } = context._createSaveOptions();
      const file = { type, format, content, course: basedOn(base) };
      const [work, path] = [workOf(file), context.path];
      const hasOutputs = content.cells?.some((cell) => cell.outputs?.length);
      const record = await transaction(async (files) => {
        const stored = await files.get(path);
        if (!stored && work === base && !hasOutputs) return null; // it was only opened
        if (!stored || isUnedited(stored) || [known, loaded, work].includes(workOf(stored))) {
          return files.put(path, { ...context.contentsModel, ...file });
        }
        if (work === known) return null; // only the other tab has edits
        return files.put(await files.pathBeside(path, "copy"), file);
      });
      known = work;
      if (!record) return context.contentsModel;
      loaded = undefined;
      askToKeep();
      if (record.path !== path) {
        context._updatePath(record.path);
        offer?.remove();
        tell(
          `"${path}" was changed somewhere else, for example in another tab. Both versions are ` +
            `kept. The other version is still "${path}". The version in this tab is saved as ` +
            `"${record.path}", and you can go on working in it.`,
        );
      }
      showFiles();
      return record;
    }

    const inTurn = (action) => (queue = queue.then(action, action));
    queue = context.ready.then(afterLoading);
    // JupyterLab's own method compares dates, and opens a dialog in which Overwrite has the focus.
    context._maybeSave = () => inTurn(save);
    const revert = context.revert.bind(context);
    context.revert = () => inTurn(() => revert().then(afterLoading));
    context.saveState.connect((_, state) => {
      // JupyterLab takes the keys that were typed during a save to be saved too.
      if (state === "completed" && shown() !== known) context.model.dirty = true;
    });
    context.pathChanged.connect(() => offer?.remove());
    contexts.add(context);
    context.disposed.connect(() => {
      contexts.delete(context);
      offer?.remove();
    });
  }

  coursePage.beforeStart(({ docRegistry, serviceManager }) => {
    for (const kind of ["Notebook", "Editor", "Markdown Preview"]) {
      docRegistry.addWidgetExtension(kind, {
        createNew(_, context) {
          // A new file is saved once before it is ready, so it is watched only after that.
          context.ready.then(() => contexts.has(context) || watch(context));
        },
      });
    }

    const drive = serviceManager.contents.defaultDrive;
    const [get, rename] = [drive.get.bind(drive), drive.rename.bind(drive)];
    // A copy that was run but not edited gives way to a newer file on the site.
    drive.get = async (path, options) => {
      const file = await get(path, options).catch((error) => {
        // Save As takes any other error to mean that it cannot go on.
        if (error.message.startsWith("Could not find")) error.response = { status: 404 };
        throw error;
      });
      const site = options?.content && isUnedited(file) && (await siteFile(file.path));
      return site && workOf(site) !== workOf(file) ? site : file;
    };
    // JupyterLite would replace a notebook that has the new name, and say nothing.
    drive.rename = async (from, to) => {
      const kept = await transaction(async (files) => {
        const there = from !== to && (await files.get(to));
        if (there?.type !== "notebook" || isUnedited(there)) return null;
        return files.put(await files.pathBeside(to, "copy"), there);
      });
      if (kept) tell(`There was already a notebook "${to}". It is kept as "${kept.path}".`);
      return rename(from, to);
    };
  });

  // A browser slows the timers of a hidden tab, and a phone may close such a tab at any time.
  document.addEventListener("visibilitychange", saveAll);

  return { contexts, saveAll };
})();
