// The browser's own labelled controls. Users' text enters the page only as text nodes.

const byId = (id) => document.getElementById(`explorer-${id}`);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A view asks for its controls each time that it draws. They are kept from one time to the next, so that a slider
// is not taken from under the mouse, nor the focus from the keyboard.
class Controls {
  constructor(changed) {
    this.changed = changed;
    this.made = new Map();
    this.chosen = new Map(); // only what the reader chose: the rest follows the output
    this.asked = [];
  }

  field(key, group, label, make) {
    if (!this.made.has(key)) {
      const input = make(),
        caption = element("span");
      input.name = key;
      this.made.set(key, { input, caption, group, box: element("label", {}, caption, input) });
    }
    const field = this.made.get(key);
    field.caption.textContent = label;
    this.asked.push(field);
    return field;
  }

  choose(key, value) {
    this.chosen.set(key, value);
    this.changed();
  }

  // Options have a `text`, by which a choice is remembered.
  select(key, label, options, usual = options[0], group = "choices") {
    const option = options.find((candidate) => candidate.text === this.chosen.get(key)) ?? usual;
    if (options.length < 2) return option;
    const { input } = this.field(key, group, label, () => element("select"));
    input.onchange = () => this.choose(key, options[input.selectedIndex].text);
    if (input.length !== options.length || options.some((choice, i) => input.options[i].textContent !== choice.text)) {
      input.replaceChildren(...options.map((choice) => element("option", {}, choice.text)));
    }
    input.selectedIndex = options.indexOf(option);
    return option;
  }

  checkbox(key, label, usual) {
    const { input } = this.field(key, "switches", label, () => element("input", { type: "checkbox" }));
    input.onchange = () => this.choose(key, input.checked);
    input.checked = this.chosen.get(key) ?? Boolean(usual);
    return input.checked;
  }

  number(key, label, group) {
    const { input } = this.field(key, group, label, () => element("input", { type: "number", step: "any" }));
    return () => input.valueAsNumber;
  }

  button(key, label, group, onclick) {
    if (!this.made.has(key)) this.made.set(key, { group, box: element("button", { type: "button", name: key }) });
    Object.assign(this.made.get(key).box, { textContent: label, onclick });
    this.asked.push(this.made.get(key));
  }

  // The choice is remembered by its rank along the whole axis, since outputs may be thinned differently.
  slider(axis) {
    const key = `at ${axis.name}`,
      wanted = this.chosen.get(key) ?? axis.ranks[axis.start];
    const distance = (i) => Math.abs(axis.ranks[i] - wanted);
    const position = range(axis.ranks.length).reduce((best, i) => (distance(i) < distance(best) ? i : best));
    const label = `${axis.label} = ${axis.names[position]}`;
    const { input } = this.field(key, "sliders", label, () => element("input", { type: "range" }));
    Object.assign(input, { max: axis.ranks.length - 1, value: position, disabled: axis.ranks.length < 2 });
    input.setAttribute("aria-label", axis.label);
    input.setAttribute("aria-valuetext", axis.names[position]);
    input.oninput = () => this.choose(key, axis.ranks[input.valueAsNumber]);
    return position;
  }

  show() {
    for (const group of ["choices", "sliders", "switches", "brush"]) {
      const parent = byId(group),
        boxes = this.asked.filter((control) => control.group === group).map((control) => control.box);
      for (const child of [...parent.children]) if (!boxes.includes(child)) child.remove();
      boxes.forEach((box, i) => {
        if (parent.children[i] !== box) parent.insertBefore(box, parent.children[i] ?? null);
      });
    }
    this.asked = [];
  }
}
