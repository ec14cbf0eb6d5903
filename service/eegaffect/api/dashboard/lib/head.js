/** A head seen from above, in the units of /v1/electrodes but with y pointing down. */

export const HEAD_RADIUS = 1.18;

/** From the centre to the edge of a square that holds the nose, the ears and every electrode. */
export const HEAD_EXTENT = 1.42;

/** SVG path data for the skull, the nose and the ears. */
export const HEAD_OUTLINE =
  "M1.18 0A1.18 1.18 0 1 1-1.18 0A1.18 1.18 0 1 1 1.18 0Z" +
  "M-.17-1.168Q-.06-1.35 0-1.36Q.06-1.35 .17-1.168" +
  "M1.16-.22C1.34-.3 1.34 .3 1.16 .22M-1.16-.22C-1.34-.3-1.34 .3-1.16 .22";

/** `{ name, index, x, y }` for each of the named electrodes whose position is known. */
export const place = (names, positions) =>
  names.flatMap((name, index) =>
    positions[name] ? { name, index, x: positions[name][0], y: -positions[name][1] } : [],
  );

/** Where to reach for a placed electrode, such as "left forehead". */
export function whereabouts({ x, y }) {
  const side = Math.abs(x) < 0.1 ? "middle" : x < 0 ? "left" : "right";
  if (y < -0.7) return `${side} forehead`;
  if (y > 0.7) return `back of the head, ${side}`;
  if (Math.abs(x) < 0.75) return `${y < -0.3 ? "front" : y > 0.3 ? "rear" : "top"}, ${side}`;
  if (y < -0.25) return `${side} temple`;
  return `${y > 0.25 ? "behind" : "above"} the ${side} ear`;
}
