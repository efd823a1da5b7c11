// The reader's files in the browser's storage. JupyterLite keeps one record for each path.
//
// The record of a file from the site also has `course: {version: 1, base}`. `base` is the work
// (see `workOf`) of the site's file from which the reader started. A record with no `course`
// counts as edited, so it is never replaced.
const courseStorage = (() => {
  const drive = () => jupyterapp.serviceManager.contents.defaultDrive;

  // Returns what a person wrote in a file, as one text. Opening or running a notebook changes its
  // outputs and metadata, and can add an empty cell. None of these changes its work.
  function workOf({ type, content }) {
    if (type === "directory") return "a folder";
    if (!Array.isArray(content?.cells)) return JSON.stringify(content);
    const cells = content.cells.map(({ cell_type, source, attachments, metadata }) => [
      [source].flat().join(""),
      cell_type,
      attachments ?? {},
      metadata?.tags ?? [],
      metadata?.slideshow?.slide_type ?? "",
    ]);
    return JSON.stringify(cells.filter(([source]) => source));
  }

  const basedOn = (base) => (base ? { version: 1, base } : undefined);
  const baseOf = (record) => (record?.course?.version === 1 ? record.course.base : undefined);
  const isUnedited = (record) => Boolean(baseOf(record)) && baseOf(record) === workOf(record);

  // Returns the site's own file, even if the reader's copy hides it, or null if there is none.
  async function siteFile(path) {
    if (!(await drive()._getServerContents(path))) return null;
    try {
      await (await fetch(`../files/${path}`, { cache: "no-cache" })).blob(); // renews the cache
      return await drive()._getServerContents(path, { content: true });
    } catch {
      return null; // the server cannot be reached, which must not stop the reader from saving
    }
  }

  const result = (request) =>
    new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });

  // Runs `action(files)` as one transaction: no other tab writes between its reading and its
  // writing, and if it fails then nothing is changed. `action` may wait only for `files`.
  async function transaction(action) {
    const storage = await drive().storage;
    await storage.ready();
    const database = await result(indexedDB.open(storage.config("name")));
    const whole = database.transaction("files", "readwrite");
    database.close(); // which waits for the transaction
    const ended = new Promise((resolve) => (whole.oncomplete = whole.onabort = resolve));
    const store = whole.objectStore("files");
    const files = {
      all: () => result(store.getAll()),
      get: (path) => result(store.get(path)),
      async put(path, file) {
        const now = new Date().toISOString();
        const text = file.format === "json" ? JSON.stringify(file.content) : file.content;
        const size = file.format === "base64" ? atob(text).length : new Blob([text]).size;
        const record = { created: now, mimetype: "", ...file, path, size, last_modified: now };
        Object.assign(record, { name: path.split("/").pop(), writable: true });
        await result(store.put(record, path));
        return record;
      },
      // Returns the first path such as "a (label 1).ipynb" that is free, or that holds `work`.
      async pathBeside(path, label, work) {
        for (let number = 1; ; number++) {
          const beside = path.replace(/(\.[^./]*)?$/, (ending) => ` (${label} ${number})${ending}`);
          const there = await files.get(beside);
          if (!there || workOf(there) === work) return beside;
        }
      },
    };
    let value;
    try {
      value = await action(files);
    } catch (error) {
      if (!whole.error) whole.abort();
      throw error;
    }
    if ((await ended).type === "abort") throw whole.error;
    return value;
  }

  // Without this, a browser may delete the storage when its disk is nearly full.
  let asked;
  const askToKeep = () => (asked ??= navigator.storage?.persist?.());

  const showFiles = () => jupyterapp.commands.execute("filebrowser:refresh");

  return { askToKeep, basedOn, baseOf, isUnedited, showFiles, siteFile, transaction, workOf };
})();
