// Numbers as people type them: with a decimal point or a decimal comma.

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** Nothing for an empty field. A RangeError says what is wrong with the text. */
export function numberIn(input, name) {
  const text = input.value.trim().replace("−", "-");
  if (!text) return undefined;
  if (THOUSANDS.test(text)) throw new RangeError(`Is the ${name} ${text.replace(",", ".")} or ${text.replace(",", "")}? Write one of those.`);
  const value = NUMBER.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (!Number.isFinite(value)) throw new RangeError(`The ${name} must be a plain number, such as 0.75.`);
  return value;
}

/** For `beforeinput`. A field of type `number` may drop a comma, and so make 65 of 6,5. */
export function commaToPoint(event) {
  if (!event.data?.includes(",")) return;
  event.preventDefault();
  document.execCommand("insertText", false, event.data.replaceAll(",", "."));
}
