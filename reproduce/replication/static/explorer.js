// Draws each explorer from the JSON inside it.
document.addEventListener("DOMContentLoaded", () => {
  for (const holder of document.querySelectorAll("div.explorer")) {
    const figure = JSON.parse(holder.querySelector("script").textContent);
    holder.replaceChildren();
    Plotly.newPlot(holder, figure);
  }
});
