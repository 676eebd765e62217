// Measures the pages in a document's frames, with everything unfolded. Replaces them with a line for each fault.

const WIDTHS = [400, 600, 800, 1400];
// A word may be broken only if it is part of an unbroken text that is wider than this many em.
const LONG = 13;
const SMALLEST_FONT = 11;
// Pixels that rounding may cost.
const SLACK = 1;

function rectangles(node, start, end) {
  const range = node.ownerDocument.createRange();
  range.setStart(node, start);
  range.setEnd(node, end);
  return [...range.getClientRects()].filter((rectangle) => rectangle.width > 0);
}

function* faultsOfText(node, style, width) {
  const fontSize = parseFloat(style.fontSize);
  const lines = rectangles(node, 0, node.length);
  if (lines.length > 0 && fontSize < SMALLEST_FONT) yield `tiny text: ${node.data}`;
  const cell = node.parentElement.closest("td, th, figure, pre, .box, body").getBoundingClientRect();
  if (lines.some((line) => line.left < cell.left - SLACK || line.right > Math.min(cell.right, width) + SLACK)) {
    yield `text overflows: ${node.data}`;
  }
  if (lines.length < 2) return;
  for (const token of node.data.matchAll(/[^\s-]+/g)) {
    const pieces = rectangles(node, token.index, token.index + token[0].length);
    if (pieces.length < 2) continue;
    const widths = pieces.map((piece) => piece.width / fontSize);
    if (widths.reduce((sum, next) => sum + next) > LONG) {
      if (Math.max(...widths) < LONG / 3) yield `squeezed: ${token[0]}`;
      continue;
    }
    for (const word of token[0].matchAll(/[\p{L}\p{N}_]+(\.\p{N}+)*/gu)) {
      const start = token.index + word.index;
      if (rectangles(node, start, start + word[0].length).length > 1) yield `broken word: ${word[0]}`;
    }
  }
}

function* faultsOfPlot(area) {
  const boxes = (selector) => [...area.querySelectorAll(selector)].map((element) => element.getBoundingClientRect());
  const [across, up] = [boxes(".x"), boxes(".y")];
  if (across.length < 2 || up.length < 2) yield "an axis has fewer than two ticks";
  if (across.slice(1).some((tick, index) => tick.left < across[index].right)) yield "time ticks overlap";
  if (up.slice(1).some((tick, index) => tick.bottom > up[index].top)) yield "value ticks overlap";
  if (boxes("i:not(.spot)").some((mark) => mark.width < 3)) yield "a mark is too thin to see";
}

function* faultsOfPage(page) {
  const width = page.documentElement.clientWidth;
  if (page.documentElement.scrollWidth > width) yield "the page scrolls sideways";
  const texts = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    yield* faultsOfText(texts.currentNode, page.defaultView.getComputedStyle(texts.currentNode.parentElement), width);
  }
  for (const area of page.querySelectorAll(".area")) yield* faultsOfPlot(area);
}

function measure(frame) {
  const page = frame.contentDocument;
  const tallest = Number(frame.dataset.tallest);
  const faults = [];
  const atEachWidth = (find) => {
    for (const width of WIDTHS) {
      frame.style.width = `${width}px`;
      faults.push(...[...new Set(find())].map((fault) => `FAULT ${frame.name} at ${width} px: ${fault.slice(0, 80)}`));
    }
  };
  atEachWidth(() => (page.body.offsetHeight > tallest ? [`${page.body.offsetHeight} px tall`] : []));
  page.querySelectorAll("details").forEach((details) => (details.open = true));
  atEachWidth(() => faultsOfPage(page));
  if (page.querySelector("script, img")) faults.push(`FAULT ${frame.name}: a file's text became markup`);
  return [...faults, `MEASURED ${frame.name}: ${page.querySelector(".lead").textContent}`];
}

window.onload = () => {
  const lines = [...document.querySelectorAll("iframe")].flatMap(measure);
  document.documentElement.textContent = `\n${lines.join("\n")}\n`;
};
