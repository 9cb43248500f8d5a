// Lays out the SVG in arguments[0], and returns what is wrong with its labels.
document.body.innerHTML = arguments[0];
const picture = document.querySelector("svg");
const [width, height] = [picture.width.baseVal.value, picture.height.baseVal.value];
const labels = [...picture.querySelectorAll("text")].map((text) => [text.textContent, text.getBBox()]);
const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

return labels.flatMap(([words, box], position) => {
  const isCut = box.x < 0 || box.y < 0 || box.x + box.width > width || box.y + box.height > height;
  const others = labels.slice(position + 1).filter(([, other]) => meet(box, other));
  return [...(isCut ? [`${words} is cut off`] : []), ...others.map(([other]) => `${words} overlaps ${other}`)];
});
