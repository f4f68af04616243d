// Building the page. Text only ever goes in as text, so a name or a reason cannot become markup.

// What `render` is to show: children are such descriptions, or one string.
const element = (tag, properties, ...children) => ({ tag, properties, children: children.flat().filter(Boolean) });
const paragraph = (text, className = "") => element("p", { className }, text);
const button = (text, onclick, more = {}) => element("button", { key: text, onclick, ...more }, text);

// Elements are kept and changed in place. A button that was replaced under a finger would lose
// the tap, and one with another `key` is replaced, so that a tap cannot go to another robot.
function render(parent, children) {
  if (typeof children[0] === "string") return setText(parent, children[0]);
  if (!parent.children.length) parent.textContent = "";
  children.forEach(({ tag, properties: { background = "", ...properties }, children: inner }, index) => {
    let node = parent.children[index];
    if (node?.localName !== tag || node.key !== properties.key) {
      const fresh = document.createElement(tag);
      node ? node.replaceWith(fresh) : parent.append(fresh);
      node = fresh;
    }
    for (const [name, value] of Object.entries({ className: "", ...properties })) {
      if (node[name] !== value) node[name] = value;
    }
    node.style.background = background;
    render(node, inner);
  });
  while (parent.children.length > children.length) parent.lastChild.remove();
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const sentence = (text) => text && capital(text) + (/[.!?]$/.test(text) ? "" : ".");
const listed = (noun, items) => `${noun}${items.length > 1 ? "s" : ""} ${items.join(", ")}`;
const timeOfDay = (date) => new Date(date).toLocaleTimeString("en-GB");
const ORDINALS = new Intl.PluralRules("en", { type: "ordinal" });
const ordinal = (number) => number + { one: "st", two: "nd", few: "rd", other: "th" }[ORDINALS.select(number)];
