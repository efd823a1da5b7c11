// A notice at the foot of the lab that shows how far Python has loaded. start.js sends the news.
(() => {
  const notice = document.createElement("div");
  notice.id = "course-notice";
  notice.hidden = true;
  notice.style.cssText = `position: fixed; z-index: 10000; bottom: 36px; left: 50%;
    transform: translateX(-50%); width: min(38em, 84vw); padding: 10px 16px; border-radius: 4px;
    background: #0072b2; color: white; font: 14px/1.45 system-ui, sans-serif;
    box-shadow: 0 2px 8px #0006; overflow-wrap: anywhere`;
  notice.innerHTML = `<span role="status"></span> <span style="display: inline-block"></span>
    <progress aria-label="Loading Python" value="0"
      style="width: 100%; accent-color: #e69f00"></progress>`;
  const [words, amount, bar] = notice.children;
  notice.addEventListener("click", () => (notice.hidden = true));
  // With no graphics card, as on many virtual desktops, an animation takes more time than Python.
  const still = document.createElement("style");
  still.textContent = ".jp-KernelStatus-spinner { animation: none !important }";
  document.body.append(notice, still);

  const megabytes = (bytes) => Math.round(bytes / 1e6);
  const SENTENCES = {
    downloading: "Loading Python into your browser. You can start reading.",
    starting: "Starting Python. Cells that you run now will wait for it.",
    ready: `Python is ready. Your edits are kept in this browser only.
      To save a copy, choose File, then Download All My Work.`,
    failed: "Python could not start. Reload the page to try again. The cause:",
  };
  let timer, since;

  function show({ stage, detail }) {
    if (stage === "downloading" && detail[0] >= detail[1]) stage = "starting";
    if (notice.dataset.stage !== stage) {
      notice.dataset.stage = stage;
      notice.hidden = false;
      since = Date.now();
      words.textContent = SENTENCES[stage];
    }
    notice.style.background = stage === "failed" ? "#a33c00" : "#0072b2";
    bar.style.display = stage === "ready" || stage === "failed" ? "none" : "block";
    amount.textContent = stage === "failed" ? detail : "";
    clearInterval(timer);
    if (stage === "downloading") {
      amount.textContent = `${megabytes(detail[0])} of ${megabytes(detail[1])} MB`;
      bar.value = detail[0] / detail[1];
    } else if (stage === "starting") {
      bar.value = 1;
      const count = () => (amount.textContent = `${Math.round((Date.now() - since) / 1000)} s`);
      timer = setInterval(count, 1000);
    } else if (stage === "ready") {
      timer = setTimeout(() => (notice.hidden = true), 8000);
    }
  }

  // Each kernel is a worker that JupyterLite makes, and it offers no other way to hear from one.
  window.Worker = class extends Worker {
    constructor(...options) {
      super(...options);
      let stage;
      this.addEventListener("message", ({ data }) => {
        if (!data?.course || stage === "failed") return;
        stage = data.course.stage;
        show(data.course);
      });
      this.loading = () => stage === "downloading" || stage === "starting";
    }

    terminate() {
      if (this.loading()) {
        notice.hidden = true;
        delete notice.dataset.stage;
      }
      super.terminate();
    }
  };
})();
