// Marks each formula that is wider than the page, so that book.css can say that it scrolls.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const observer = new ResizeObserver((changes) => {
    for (const { target } of changes) {
      target.parentNode.classList.toggle(
        "ldp-scrolls",
        target.scrollWidth > target.clientWidth + 2,
      );
    }
  });
  for (const formula of document.querySelectorAll("div.math > mjx-container"))
    observer.observe(formula);
});
