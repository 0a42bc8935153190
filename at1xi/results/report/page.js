// Draws the plots of a page from the data in it. html.py and explorer.py write those.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  toImageButtonOptions: { format: "svg" },
};
const AXIS = { exponentformat: "e", hoverformat: ".5~g", showline: true, mirror: true };
const LAYOUT = {
  margin: { l: 70, r: 20, t: 30, b: 50 },
  legend: { orientation: "h", x: 0, y: -0.2 },
  hoverlabel: { namelength: -1 },
  showlegend: true,
};
const PLAY_MILLISECONDS = 200;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

function dataOf(element) {
  return JSON.parse(element.querySelector("script").textContent);
}

function drawChart(element, { data, layout }) {
  const axes = { xaxis: { ...AXIS, ...layout.xaxis }, yaxis: { ...AXIS, ...layout.yaxis } };
  return Plotly.newPlot(element, data, { ...LAYOUT, ...layout, ...axes }, CONFIG);
}

// A plane body: each layer of a frame is a heat map of v. The shades above `intact` are off the body.
class PlanePicture {
  constructor(element, film) {
    Object.assign(this, { element, film });
  }

  async draw() {
    await drawChart(this.element, this.film.figure);
  }

  async changes(frame) {
    const layers = await Promise.all(frame.layers.map(unpacked));
    const { intact, widths } = this.film;
    const z = layers.map((buffer, layer) => {
      const values = Float32Array.from(new Uint8Array(buffer), (n) => (n > intact ? NaN : n / intact));
      const width = widths[layer];
      return Array.from({ length: values.length / width }, (_, row) =>
        Array.from(values.subarray(row * width, (row + 1) * width)));
    });
    return [{ z }, z.map((_, layer) => layer)];
  }

  look(view) {
    const [x0, x1, y0, y1] = this.film.views[view];
    return Plotly.relayout(this.element, { "xaxis.range": [x0, x1], "yaxis.range": [y0, y1] });
  }
}

// A solid: a frame is the crack's surface, as triangles.
class SolidPicture {
  constructor(element, film) {
    Object.assign(this, { element, film });
  }

  async draw() {
    const { data, layout } = this.film.figure;
    Object.assign(data[1], await this.surface(this.film.body));
    const config = { ...CONFIG, toImageButtonOptions: { format: "png", scale: 3 } };
    await Plotly.newPlot(this.element, data, layout, config);
  }

  async surface({ points, triangles }) {
    const columns = (flat) => [0, 1, 2].map((axis) => flat.filter((_, n) => n % 3 === axis));
    const [x, y, z] = columns(new Float32Array(await unpacked(points)));
    const [i, j, k] = columns(new Uint32Array(await unpacked(triangles)));
    return { x, y, z, i, j, k };
  }

  async changes(frame) {
    const surface = await this.surface(frame);
    surface.intensity = surface[this.film.shaded_by];
    return [Object.fromEntries(Object.entries(surface).map(([key, value]) => [key, [value]])), [0]];
  }

  look(view) {
    return Plotly.relayout(this.element, this.film.views[view]);
  }
}

// The slider chooses a frame. The picture and the marker on the curve follow it.
async function explore(element) {
  const film = dataOf(element);
  const [slider, readout, curve] = ["input", "output", ".curve"].map((s) => element.querySelector(s));
  const Picture = film.body ? SolidPicture : PlanePicture;
  const picture = new Picture(element.querySelector(".picture"), film);
  await Promise.all([picture.draw(), drawChart(curve, film.curve)]);

  async function show() {
    const number = slider.value;
    const frame = film.frames[number];
    const [changes, traces] = await picture.changes(frame);
    if (number !== slider.value) return; // The slider has moved on.
    const marker = film.curve.data.length - 1;
    await Plotly.restyle(picture.element, changes, traces);
    await Plotly.restyle(curve, { x: [[frame.x]], y: [[frame.y]] }, [marker]);
    readout.textContent = frame.words;
  }

  function go(number) {
    slider.value = number;
    return show();
  }

  const button = element.querySelector(".play");
  let playing = null;
  async function play() {
    const own = (playing = playing ? null : Symbol());
    button.textContent = playing ? "Stop" : "Play";
    let number = slider.value === slider.max ? 0 : Number(slider.value);
    while (own && playing === own && number < film.frames.length) {
      await Promise.all([go(number++), new Promise((done) => setTimeout(done, PLAY_MILLISECONDS))]);
    }
    if (own && playing === own) play();
  }

  slider.addEventListener("input", show);
  button.addEventListener("click", play);
  for (const view of element.querySelectorAll("[data-view]")) {
    view.addEventListener("click", () => picture.look(view.dataset.view));
  }
  curve.on("plotly_click", ({ points: [{ x, y, xaxis, yaxis }] }) => {
    const span = ({ range }) => range[1] - range[0];
    const gaps = film.frames.map((f) => Math.hypot((f.x - x) / span(xaxis), (f.y - y) / span(yaxis)));
    go(gaps.indexOf(Math.min(...gaps)));
  });
  await show();
}

const library = document.createElement("script");
library.textContent = new TextDecoder().decode(await unpacked(document.getElementById("plotly").textContent));
document.head.append(library);
await Promise.all([
  ...Array.from(document.querySelectorAll(".chart"), (chart) => drawChart(chart, dataOf(chart))),
  ...Array.from(document.querySelectorAll(".explorer"), explore),
]);
document.body.classList.add("drawn");
