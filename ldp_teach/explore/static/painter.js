// Paints the shapes that shapes.py lists, and finds the shapes that lie between two frames.

// Undoes `canvas.packed`.
function unpack(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

// Returns shapes that are ready to paint. Those of one kind share an id, or else a style.
function prepare(shapes) {
  return Promise.all(
    shapes.map(async (shape) => {
      const points = Float64Array.from(shape.points);
      for (let i = 2; i < points.length; i++) points[i] += points[i - 2];
      return {
        ...shape,
        points: points.map((tenths) => tenths / 10),
        kind: JSON.stringify([shape.style.id ?? [shape.style, shape.marker], shape.style.clip]),
        outline: shape.marker && pathOf(...shape.marker),
        image: shape.image && (await createImageBitmap(new Blob([fromBase64(shape.image)]))),
      };
    }),
  );
}

function pathOf(codes, p) {
  const path = new Path2D();
  for (let n = 0; n < codes.length; n++) {
    const [code, i] = [codes[n], 2 * n];
    if (code === "L") path.lineTo(p[i], p[i + 1]);
    else if (code === "M") path.moveTo(p[i], p[i + 1]);
    else if (code === "Z") path.closePath();
    else if (code === "Q") (path.quadraticCurveTo(...p.slice(i, i + 4)), (n += 1));
    else (path.bezierCurveTo(...p.slice(i, i + 6)), (n += 2));
  }
  return path;
}

function paintShape(pen, { style, points, codes, outline, text, room, image }) {
  const [x, y] = points;
  const trace = (path) => {
    if (style.fill) pen.fill(path);
    if (style.stroke) pen.stroke(path);
  };
  if (style.clip) {
    const [left, bottom, right, top] = style.clip;
    pen.beginPath();
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
  }
  if (style.fill) pen.fillStyle = style.fill;
  if (style.stroke) {
    [pen.strokeStyle, pen.lineWidth] = [style.stroke, style.width];
    [pen.lineCap, pen.lineJoin] = [style.cap, style.join];
    pen.setLineDash(style.dashes);
  }
  if (codes) {
    trace(pathOf(codes, points));
  } else if (outline) {
    for (let i = 0; i < points.length; i += 2) {
      pen.translate(points[i] - (points[i - 2] ?? 0), points[i + 1] - (points[i - 1] ?? 0));
      trace(outline);
    }
  } else if (image) {
    pen.drawImage(image, x, y, points[2] - x, points[3] - y);
  } else {
    // The reader's font may differ from Matplotlib's, so the words are kept to the room it gave.
    pen.font = style.font;
    pen.translate(x, y);
    pen.rotate((-style.angle * Math.PI) / 180);
    const spare = Math.max(room - pen.measureText(text).width, 0);
    pen.fillText(text, style.align * spare, 0, room + 1);
  }
}

// `size` is the picture's own, and `pixels` is how many of the screen's pixels its width has.
function paint(canvas, shapes, size, pixels) {
  const [width, height] = size.map((side) => Math.round((side * pixels) / size[0]));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(width / size[0], 0, 0, height / size[1], 0, 0);
  pen.clearRect(0, 0, ...size);
  for (const shape of shapes) {
    pen.save();
    paintShape(pen, shape);
    pen.restore();
  }
}

// Returns the points from which `shape` glides, or null if it does not continue `old`.
function startOf(shape, old) {
  const [from, to] = [old.points, shape.points];
  if (shape.style.id === "jumps" || shape.image) return null;
  if (from.length === to.length && old.codes === shape.codes) {
    return from.some((value, i) => value !== to[i]) ? from : null;
  }
  // A line that has only grown is drawn on from its old end.
  const kept = from.slice(0, -2);
  const grown = shape.codes?.startsWith(old.codes) && !shape.style.fill;
  if (!grown || kept.some((value, i) => Math.abs(value - to[i]) > 1)) return null;
  return from;
}

// Returns a function from a share of the way, 0 to 1, to the shapes there, or null if none moves.
// Shapes of one kind are paired in their order, if both frames have equally many.
function between(before, after) {
  const byKind = (shapes) => {
    const kinds = new Map(shapes.map((shape) => [shape.kind, []]));
    for (const shape of shapes) kinds.get(shape.kind).push(shape);
    return kinds;
  };
  const [old, starts] = [byKind(before), new Map()];
  for (const [kind, shapes] of byKind(after)) {
    if (old.get(kind)?.length !== shapes.length) continue;
    shapes.forEach((shape, i) => starts.set(shape, startOf(shape, old.get(kind)[i])));
  }
  if (![...starts.values()].some(Boolean)) return null;
  return (share) =>
    after.map((shape) => {
      const [from, to] = [starts.get(shape), shape.points];
      if (!from) return shape;
      if (from.length === to.length) {
        return { ...shape, points: to.map((value, i) => from[i] + share * (value - from[i])) };
      }
      const reach = (from.length + share * (to.length - from.length)) / 2 - 1; // in points
      const last = 2 * Math.ceil(reach);
      const points = to.slice(0, last + 2);
      if (last && shape.codes[last / 2] === "L") {
        for (const i of [last, last + 1]) points[i] -= (last / 2 - reach) * (to[i] - to[i - 2]);
      }
      return { ...shape, points, codes: shape.codes.slice(0, last / 2 + 1) };
    });
}
