// Tables that sort and search. Only one page of rows is in the document, however many there are.
const ROWS_PER_PAGE = 25;
const collator = new Intl.Collator("en", { numeric: true });

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function written(value, column) {
  if (value === null) return column.blank ?? "–";
  if (column.duration) {
    const seconds = Math.round(value);
    const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
    return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
  }
  const decimals = column.decimals;
  if (decimals === undefined) return String(value);
  const least = 10 ** -decimals;
  if (value > 0 && value < least / 2) return `<${least.toFixed(decimals)}`;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", { ...digits, roundingMode: "halfEven" });
}

function setUp(listing) {
  const find = (selector) => listing.querySelector(selector);
  const { columns, rows, links } = JSON.parse(find("script").textContent);
  const alignment = (column) => ({ className: column.numeric ? "" : "text" });
  const all = rows.map((values, index) => ({
    values,
    link: links[index],
    text: values.filter((value) => typeof value === "string").join("\n").toLowerCase(),
  }));
  let found = all;
  let page = 0;

  function show() {
    const first = page * ROWS_PER_PAGE;
    const shown = found.slice(first, first + ROWS_PER_PAGE);
    find("tbody").replaceChildren(...shown.map(({ values, link }) => element(
      "tr", {}, ...columns.map((column, index) => {
        const text = written(values[index], column);
        const content = index === 0 && link ? element("a", { href: link }, text) : text;
        return element("td", alignment(column), content);
      }),
    )));
    find("output").textContent = shown.length
      ? `${first + 1} to ${first + shown.length} of ${found.length.toLocaleString("en")}`
      : "Nothing matches";
    find("[data-step='-1']").disabled = page === 0;
    find("[data-step='1']").disabled = first + shown.length >= found.length;
  }

  function search() {
    const words = find("input").value.toLowerCase().split(/\s+/).filter(Boolean);
    // A word is matched from its start if it begins with a letter, or "male" would find "female".
    const patterns = words.map((word) => new RegExp(
      (/^\p{L}/u.test(word) ? "(?<!\\p{L})" : "") + word.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"), "u",
    ));
    found = all.filter(({ text }) => patterns.every((pattern) => pattern.test(text)));
    page = 0;
    show();
  }

  function sort(heading, index) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = columns[index].numeric ? (a, b) => a - b : collator.compare;
    all.sort((one, other) => {
      const [a, b] = [one.values[index], other.values[index]];
      return a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b);
    });
    search();
  }

  find("thead").append(element("tr", {}, ...columns.map((column, index) => {
    const title = [element("span", {}, column.title), element("small", {}, column.unit ?? "")];
    const heading = element("th", alignment(column), element("button", {}, ...title));
    heading.addEventListener("click", () => sort(heading, index));
    return heading;
  })));
  find("input").addEventListener("input", search);
  for (const button of listing.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => {
      page += Number(button.dataset.step);
      show();
    });
  }
  search();
}

document.querySelectorAll(".listing").forEach(setUp);
