// Every page works without this. It only saves a click on Show after a date is picked.
for (const input of document.querySelectorAll("[data-submit]")) {
  let typed = false;
  input.addEventListener("keydown", () => (typed = true));
  input.addEventListener("pointerdown", () => (typed = false));
  input.addEventListener("change", () => input.value && !typed && input.form.requestSubmit());
}
