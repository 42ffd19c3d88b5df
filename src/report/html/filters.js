"use strict";
{
  const form = /** @type {HTMLFormElement} */ (document.getElementById("filters"));
  const status = /** @type {HTMLElement} */ (document.getElementById("shown"));
  const cards = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".filtered")]);
  const cells = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".matrix button")]);
  const holders = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".holder")]);
  let transition = "";

  /** @type {(id: string) => string} */
  const valueOf = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id)).value;

  /** @type {() => void} */
  const apply = () => {
    const words = valueOf("search").toLowerCase().split(/\s+/);
    const wanted = Object.entries({ risk: valueOf("risk"), kind: valueOf("kind"), policy: valueOf("policy"), transition });
    for (const card of cards) {
      const text = (card.textContent ?? "").toLowerCase();
      const risks = (card.dataset.risk ?? "").split(" ");
      const fits = wanted.every(
        ([key, value]) => value === "" || (key === "risk" ? risks.includes(value) : card.dataset[key] === value),
      );
      card.hidden = !(fits && words.every((word) => text.includes(word)));
    }
    for (const holder of holders) {
      holder.hidden = holder.querySelector(".filtered:not([hidden])") === null;
    }
    for (const cell of cells) {
      cell.setAttribute("aria-pressed", String(cell.dataset.transition === transition));
    }
    const only = transition === "" ? "" : `, from ${transition.replace(" ", " to ")}`;
    const count = cards.filter((card) => !card.hidden).length;
    status.textContent = cards.length === 0 ? "There are none." : `Showing ${count} of ${cards.length}${only}.`;
  };

  form.hidden = cards.length === 0;
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => {
    transition = "";
    // The fields are cleared only after this event.
    setTimeout(apply);
  });
  for (const cell of cells) {
    cell.addEventListener("click", () => {
      transition = cell.dataset.transition === transition ? "" : (cell.dataset.transition ?? "");
      apply();
    });
  }
  window.addEventListener("beforeprint", () => {
    document.querySelectorAll("details").forEach((details) => (details.open = true));
  });
  apply();
}
