for (const button of document.querySelectorAll("[data-choose-all]")) {
  button.addEventListener("click", () => {
    const chosen = `#conflicts input[value="${button.dataset.chooseAll}"]`;
    for (const input of document.querySelectorAll(chosen)) input.checked = true;
  });
}
