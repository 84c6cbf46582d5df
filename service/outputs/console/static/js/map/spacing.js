// Moves a marker a little where it would hide another, as a substation's meters and breakers do.

const MAX_MARKERS = 200;
const STEPS_PX = [0, 8, 16, 24];
const TURNS = [0, 1, -1, 2, -2, 3, -3, 4].map((eighths) => (eighths * Math.PI) / 4);

function placesNear({ at, heading = -Math.PI / 4 }) {
  const place = (turn, step) => ({
    x: at.x + step * Math.cos(heading + turn),
    y: at.y + step * Math.sin(heading + turn),
  });
  const [ahead, ...aside] = TURNS;
  return [
    ...STEPS_PX.map((step) => place(ahead, step)),
    ...STEPS_PX.flatMap((step) => aside.map((turn) => place(turn, step))),
  ];
}

/** The first marker never moves. One with a `heading` tries that way first, to stay on its line. */
export function spaced(markers) {
  // In a crowd there is no room to move into; zooming in makes some.
  if (markers.length > MAX_MARKERS) return markers;
  const placed = [];
  for (const marker of markers) {
    const clear = ({ x, y }) =>
      placed.every(({ at, radius }) => Math.hypot(x - at.x, y - at.y) >= radius + marker.radius);
    placed.push({ ...marker, at: placesNear(marker).find(clear) ?? marker.at });
  }
  return placed;
}
