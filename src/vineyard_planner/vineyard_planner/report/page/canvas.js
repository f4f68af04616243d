// Small helpers for every drawing, in the report and in the console.
const $ = (id) => document.getElementById(id);

function unpack(text, Type = Float32Array) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

function range(values, first = 0, step = 1) {
  let low = Infinity, high = -Infinity;
  for (let i = first; i < values.length; i += step) {
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

// The largest of 1, 2 and 5 times a power of ten that is at most `value`.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit * power <= value * 1.000001);
}

function clock(seconds) {
  const whole = Math.round(seconds), two = (part) => String(Math.floor(part)).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}:${two(whole % 60)}`;
}

const amount = (value) => (value < 100 ? Number(value.toPrecision(3)) : Math.round(value)).toLocaleString("en", { maximumFractionDigits: 6 });

// A cleared context that draws in CSS pixels.
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}
