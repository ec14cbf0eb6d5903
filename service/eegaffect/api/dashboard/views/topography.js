/** Values at electrodes, spread over the scalp as an image. */

import { h } from "../lib/dom.js";
import { HEAD_RADIUS } from "../lib/head.js";

const GRID = 40;
/** The image fades out over this range of distances from an electrode: nothing is known there. */
const FADE = [0.82, 1.08];
/** Stops of viridis, which is ordered by lightness and so survives colour blindness. */
const RAMP = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];

function shade(share) {
  const position = share * (RAMP.length - 1);
  const index = Math.max(0, Math.min(Math.floor(position), RAMP.length - 2));
  const [from, to] = [RAMP[index], RAMP[index + 1]];
  return from.map((value, part) => value + (to[part] - value) * (position - index));
}

export class Topography {
  #canvas = h("canvas", { width: GRID, height: GRID });
  #cells;

  /** Works out each cell's inverse-distance weights, once for a set of placed electrodes. */
  constructor(places) {
    const centre = (step) => (((step + 0.5) / GRID) * 2 - 1) * HEAD_RADIUS;
    this.#cells = Array.from({ length: GRID * GRID }, (_, cell) => {
      const [x, y] = [centre(cell % GRID), centre(Math.floor(cell / GRID))];
      const distances = places.map((place) => Math.hypot(place.x - x, place.y - y));
      const pulls = distances.map((distance) => 1 / (distance ** 2 + 0.08) ** 2);
      const total = pulls.reduce((sum, pull) => sum + pull, 0);
      const alpha = (255 * (FADE[1] - Math.min(...distances))) / (FADE[1] - FADE[0]);
      return { weights: pulls.map((pull) => pull / total), alpha };
    });
  }

  /** The head's bounding square, coloured by each electrode's share from 0 to 1. */
  image(shares) {
    const pixels = new ImageData(GRID, GRID);
    this.#cells.forEach(({ weights, alpha }, cell) => {
      const share = weights.reduce((sum, weight, index) => sum + weight * shares[index], 0);
      pixels.data.set([...shade(share), alpha], 4 * cell);
    });
    this.#canvas.getContext("2d").putImageData(pixels, 0, 0);
    return this.#canvas;
  }
}
