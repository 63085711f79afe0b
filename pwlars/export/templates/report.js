// Draws each figure from the JSON that stands inside its box.
(() => {
  const config = JSON.parse(document.getElementById("config").textContent);
  const drawn = [...document.querySelectorAll(".plot")].map((box) => {
    const { data, layout } = JSON.parse(box.querySelector("script").textContent);
    box.replaceChildren();
    // Dragging would otherwise zoom where a reader on a touch screen means to scroll.
    return Plotly.newPlot(box, data, { ...layout, dragmode: false }, config);
  });
  Promise.all(drawn).then(() => document.body.classList.add("drawn"));
})();
