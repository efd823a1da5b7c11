// Two commands in the File menu: download all the reader's files as one file, and restore them.
(() => {
  const { askToKeep, isUnedited, showFiles, transaction, workOf } = courseStorage;
  const { tell } = coursePage;
  const [FORMAT, VERSION] = ["ldp-teach-work", 1];
  const PROGRESS = "ldp-teach-progress.json"; // ldp_teach/course/attempts.py writes it
  const FOLDER = { type: "directory", format: "json", content: null };

  const counted = (n) => (n === 1 ? "1 file" : `${n} files`);
  const isFile = ({ type }) => type !== "directory";
  const essentials = ({ path, type, format, mimetype, content, course }) => {
    return { path, type, format, mimetype, content, course };
  };

  async function download() {
    // If the storage is full, saving fails. The download must still hold what is on the screen.
    await courseSaving.saveAll().catch(() => {});
    const files = (await transaction((stored) => stored.all())).filter(isFile).map(essentials);
    for (const context of courseSaving.contexts) {
      if (context.model.dirty) files.push({ path: context.path, ...context._createSaveOptions() });
    }
    if (!files.length) return tell("There is nothing to download. You have not changed any file.");
    const link = document.createElement("a");
    const text = JSON.stringify({ format: FORMAT, version: VERSION, files });
    link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    link.download = `${FORMAT}-${new Date().toISOString().slice(0, 10)}.json`;
    link.click();
    tell(
      `Your browser is downloading "${link.download}", which holds ${counted(files.length)}. ` +
        "To bring your work back, choose File, then Restore My Work.",
    );
  }

  function isValid(file) {
    return (
      typeof file?.path === "string" &&
      file.path.split("/").every((part) => !["", ".", ".."].includes(part)) &&
      ["notebook", "file"].includes(file.type) &&
      (file.format === "json" ? "content" in file : typeof file.content === "string")
    );
  }

  function filesIn(text) {
    let whole;
    try {
      whole = JSON.parse(text);
    } catch {
      // The message below covers this.
    }
    if (whole?.format === FORMAT && whole.version > VERSION) {
      throw Error("A newer version of this site made it.");
    }
    if (whole?.format !== FORMAT || !Array.isArray(whole.files) || !whole.files.every(isValid)) {
      throw Error(
        "It is damaged, or it was not made by Download All My Work. To bring back a single " +
          "notebook, drag it into the file list.",
      );
    }
    return whole.files.map(essentials);
  }

  // Returns one progress file with the results of both, or null if either has another format.
  function joinedProgress(here, restored) {
    const isAttempts = (each) => Number.isInteger(each?.tries) && "first_passed" in each;
    const isProgress = ({ content }) =>
      content?.version === 1 && Object.values(content.exercises ?? [null]).every(isAttempts);
    if (!isProgress(here) || !isProgress(restored)) return null;
    const earliest = (...days) => days.filter(Boolean).sort()[0] ?? "";
    const exercises = { ...here.content.exercises };
    for (const [number, theirs] of Object.entries(restored.content.exercises)) {
      const ours = exercises[number] ?? theirs;
      exercises[number] = {
        status: ours.first_passed || !theirs.first_passed ? ours.status : theirs.status,
        tries: Math.max(ours.tries, theirs.tries), // a sum would grow with each restore
        first_tried: earliest(ours.first_tried, theirs.first_tried),
        first_passed: earliest(ours.first_passed, theirs.first_passed),
      };
    }
    return { ...here, content: { version: 1, exercises } };
  }

  // Makes the folders that `path` needs. Returns the path, which changes if a file is in the way.
  async function withFolders(files, path) {
    const [first, ...rest] = path.split("/");
    let made = first;
    for (const part of rest) {
      const there = await files.get(made);
      if (there && isFile(there)) made = await files.pathBeside(made, "restored", workOf(FOLDER));
      if (!(await files.get(made))) await files.put(made, FOLDER);
      made += `/${part}`;
    }
    return made;
  }

  // Returns the path at which `file` was written, or null if the storage already has its work.
  async function add(files, file) {
    let path = await withFolders(files, file.path);
    const here = await files.get(path);
    const joined = here && path === PROGRESS && joinedProgress(here, file);
    if (joined) file = joined;
    if (here && (workOf(here) === workOf(file) || isUnedited(file))) return null;
    if (here && !joined && !isUnedited(here)) {
      path = await files.pathBeside(path, "restored", workOf(file));
      if (await files.get(path)) return null;
    }
    await files.put(path, file);
    return path;
  }

  async function restore(chosen) {
    const [written, lines] = [[], []];
    let incoming;
    try {
      incoming = filesIn(await chosen.text());
      await courseSaving.saveAll();
      await transaction(async (files) => {
        for (const file of incoming) {
          const path = await add(files, file);
          if (path) written.push(path);
          if (path && path !== file.path) {
            lines.push(`Your "${file.path}" is unchanged. The restored version is "${path}".`);
          }
        }
      });
    } catch (error) {
      return tell(`"${chosen.name}" was not restored, and nothing was changed. ${error.message}`);
    }
    askToKeep();
    showFiles();
    for (const context of courseSaving.contexts) {
      if (written.includes(context.path) && !context.model.dirty) await context.revert();
    }
    const skipped = incoming.length - written.length;
    if (skipped) lines.unshift(`Skipped ${counted(skipped)} whose work was already here.`);
    tell([`Restored ${counted(written.length)}.`, ...lines].join("\n"));
  }

  coursePage.beforeStart(({ commands }) => {
    commands.addCommand("course:download-work", {
      label: "Download All My Work",
      execute: () => download().catch(({ message }) => tell(`The download failed: ${message}`)),
    });
    commands.addCommand("course:restore-work", {
      label: "Restore My Work…",
      execute() {
        const chooser = Object.assign(document.createElement("input"), { type: "file" });
        chooser.onchange = () => restore(chooser.files[0]);
        chooser.click();
      },
    });
  });
})();
